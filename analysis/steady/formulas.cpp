#include "analysis/steady/formulas.hpp"

#include <fmt/format.h>

#include <utility>

#include "analysis/steady/coupling.hpp"
#include "analysis/steady/eigenvalues.hpp"
#include "api/access.hpp"
#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/scales.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::equilibria {
namespace {

using compiler::Expr;
using compiler::Graph;
using compiler::in_quotes;
using compiler::NodeId;
using compiler::Nodes;
using compiler::Op;
using compiler::Space;

std::string on_line(int line) { return line > 0 ? fmt::format(" on line {}", line) : ""; }

void require_autonomous(compiler::CheckedModel& model, const Nodes& rates, const Inputs& inputs) {
    const Nodes active = folded(model.graph, rates, inputs);
    for (std::size_t i = 0; i < active.size(); ++i) {
        const compiler::State& state = model.states[i];
        const std::string place =
            (i + model.unknowns < active.size() ? "the equation of " + in_quotes(state.name) : "the constraint") +
            on_line(state.line);
        if (model.graph.depends_on(active[i], Space::Extra))
            throw Error(place + " has noise, so the model has no equilibrium; set the strength of the noise to 0");
        if (model.graph.depends_on(active[i], Space::Clock)) {
            throw Error(place + (model.is_map ? " depends on t or draws random numbers" : " depends on t") +
                        ", and equilibria need equations that stay the same; put a parameter in its place");
        }
    }
    for (const compiler::Schedule& schedule : model.schedules) {
        if (!schedule.event.assignments.empty())
            throw Error("the event" + on_line(schedule.event.line) +
                        " fires at set times, and equilibria need equations that stay the same");
    }
}

/// Conserved totals may yet bring a group under the limit, but are worth seeking only if that is near and cheap.
std::size_t checked_group(compiler::CheckedModel& model, const Nodes& rates, const Inputs& inputs) {
    constexpr auto most_entries = static_cast<double>(max_group_size * max_group_size) / 4;
    if (model.first_unknown() <= max_group_size) return 0;
    const Coupling found = coupling_of(model.graph, folded(model.graph, rates, inputs), model.first_unknown());
    if (found.largest_group > 2 * max_group_size || found.entries > most_entries)
        require_small_group(found.largest_group);
    return found.largest_group;
}

}  // namespace

Nodes folded(Graph& graph, const Nodes& roots, const Inputs& inputs) {
    const Vector values = inputs.at(inputs.own_value).parameters;
    return graph.substitute(roots, [&](Space space, std::size_t index) {
        const bool is_fixed = space == Space::Parameter && !inputs.follows[index];
        return is_fixed ? graph.constant(values[static_cast<Index>(index)]) : compiler::no_node;
    });
}

compiler::Direction varied_direction(Graph& graph, const Inputs& inputs, std::size_t first) {
    compiler::Direction varied;
    for (std::size_t index = 0; index < inputs.follows.size(); ++index)
        varied.parameters.push_back(inputs.follows[index] ? graph.variable(Space::Extra, first + index) : Graph::zero);
    return varied;
}

Formulas::Formulas(const Model& source, const Inputs& inputs) : model(detail::Access::unrolled(source)) {
    if (!model.channels.empty())
        throw Error("the model has delays, and the Jacobian does not give the stability of its equilibria");
    Graph& graph = model.graph;
    for (const compiler::State& state : model.states) residuals.push_back(state.rate);
    require_autonomous(model, residuals, inputs);
    residuals = graph.substitute(
        residuals, [](Space space, std::size_t) { return space == Space::Extra ? Graph::zero : compiler::no_node; });
    largest_group = checked_group(model, residuals, inputs);
    for (std::size_t i = 0; model.is_map && i < residuals.size(); ++i)
        residuals[i] = graph.make(Op::Sub, residuals[i], graph.state(i));

    for (const compiler::Event& event : model.events) conditions.push_back(event.condition);
    const Nodes triggers = folded(graph, std::exchange(conditions, {}), inputs);
    for (std::size_t k = 0; k < triggers.size(); ++k) {
        const compiler::Event& event = model.events[k];
        const bool is_timed = graph.depends_on(triggers[k], Space::Clock);
        if (triggers[k] == Graph::zero || (event.assignments.empty() && (is_timed || !event.stops))) continue;
        const std::string place = "the event" + on_line(event.line);
        if (is_timed) throw Error(place + " depends on t, and equilibria need equations that stay the same");
        for (const compiler::Assignment& assignment : event.assignments) {
            if (assignment.target == Space::Parameter)
                throw Error(place + " sets " + in_quotes(model.parameters[assignment.index].name) +
                            ", and equilibria need equations that stay the same");
            jumping_states.push_back(assignment.index);
        }
        conditions.push_back(event.condition);
        event_lines.push_back(event.line);
    }

    for (const compiler::Output& output : model.outputs) outputs.push_back(output.value);
    const Nodes active = folded(graph, outputs, inputs);
    for (std::size_t k = 0; k < active.size(); ++k) {
        if (graph.depends_on(active[k], Space::Clock)) timed_outputs.push_back(model.outputs[k].name);
    }
    roundings = compiler::roundings(graph, residuals);
    jacobian = compiler::jacobian(graph, residuals);
    drifts = change_along(graph, residuals, varied_direction(graph, inputs, 0), compiler::Overflow::Saturates);
}

Nodes Formulas::saturated_jacobian() {
    const compiler::SymbolicMatrix other =
        tangent_matrix(model.graph, residuals, {}, residuals.size(), compiler::Overflow::Saturates);
    return other.columns == jacobian.columns ? other.entries : jacobian.entries;
}

}  // namespace odec::equilibria
