#include "analysis/cycles/field_formulas.hpp"

#include <fmt/format.h>

#include "analysis/steady/totals.hpp"
#include "api/access.hpp"
#include "compiler/model/formula.hpp"
#include "compiler/model/singularities.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::cycles {
namespace {

using compiler::Expr;
using compiler::Graph;
using compiler::in_quotes;
using compiler::NodeId;
using compiler::Nodes;
using compiler::Space;

std::string event_name(const compiler::Event& event) {
    return event.line > 0 ? fmt::format("the event on line {}", event.line) : "an event";
}

compiler::CheckedModel small_model(const Model& source) {
    if (source.states().size() > max_states)
        throw Error(fmt::format("the model has {} states, and cycles are found for at most {}", source.states().size(),
                                max_states));
    return detail::Access::unrolled(source);
}

void require_served(compiler::CheckedModel& model, const equilibria::Inputs& inputs) {
    if (model.is_map) throw Error("the model is a map; its fixed points are equilibria, and a sweep shows its cycles");
    if (!model.channels.empty()) throw Error("the model has delays, and its cycles have no end of multipliers");
    if (!model.invariants.empty()) throw Error("cycles are found only for constraints of index 1");
    for (const compiler::State& state : model.states) {
        if (model.graph.depends_on(equilibria::folded(model.graph, {state.rate}, inputs)[0], Space::Extra))
            throw Error("the equation of " + in_quotes(state.name) +
                        " has noise, so no run repeats; set the strength of the noise to 0");
    }
    for (const compiler::Event* event : model.all_events()) {
        if (event->wait != compiler::no_node && !event->assignments.empty())
            throw Error(event_name(*event) + " waits before it acts, and cycles are found only if events act at once");
        for (const compiler::Assignment& assignment : event->assignments) {
            if (assignment.target == Space::Parameter)
                throw Error(event_name(*event) + " sets the parameter " +
                            in_quotes(model.parameters[assignment.index].name) +
                            "; for a cycle, make that a state whose rate is 0");
        }
    }
    for (const compiler::Schedule& schedule : model.schedules) {
        const bool is_endless =
            schedule.is_periodic && std::isnan(model.graph.value_of(schedule.timings[2]).value_or(0));
        if (!is_endless && !schedule.event.assignments.empty())
            throw Error(event_name(schedule.event) + " does not repeat for ever, as a cycle needs it to");
    }
}

NodeId read_period(compiler::CheckedModel& model, const std::string& text, const detail::Program& program) {
    try {
        return compiler::parse_formula(text, model.graph, [&](const std::string& name) {
            if (const auto index = program.parameter_index(name)) return model.graph.parameter(*index);
            if (name != "pi") throw Error(in_quotes(name) + " is not a parameter");
            return compiler::no_node;
        });
    } catch (const Error& error) {
        throw Error("in the period " + in_quotes(text) + ": " + error.what());
    }
}

}  // namespace

FieldFormulas::FieldFormulas(const Model& source, const equilibria::Inputs& inputs, const std::string& period_formula)
    : model(small_model(source)), states(std::ssize(model.states)) {
    Graph& graph = model.graph;
    require_served(model, inputs);
    if (!period_formula.empty()) period = read_period(model, period_formula, *inputs.program);
    const std::string timed = timed_part(inputs);
    is_forced = !timed.empty();
    if (is_forced && period_formula.empty())
        throw Error(timed + " depends on t, so the period of that forcing must be given, such as 2*pi/omega");

    masses = Vector::Ones(states + (is_forced ? 1 : 0));
    masses.head(states).tail(static_cast<Index>(std::exchange(model.unknowns, 0))).setZero();
    if (is_forced) model.states.push_back({.name = "t", .rate = Graph::one});
    const NodeId time = is_forced ? graph.state(states) : graph.constant(inputs.start_time);
    for (compiler::Event& event : model.events) {
        if (event.assignments.empty()) event.condition = Graph::zero;
    }
    compiler::rewrite_formulas(model.formulas(), [&](const Nodes& formulas) {
        return graph.substitute(formulas, [&](Space space, std::size_t index) {
            if (space == Space::Clock) return index == 0 ? time : graph.constant(equilibria::undefined);
            return space == Space::Extra ? Graph::zero : compiler::no_node;
        });
    });
    for (std::size_t i = 0; i < model.states.size(); ++i) {
        if (std::exchange(model.states[i].nonnegative, false)) nonnegative.push_back(static_cast<Index>(i));
        rates.push_back(model.states[i].rate);
    }
    for (const compiler::Output& output : model.outputs) outputs.push_back(output.value);
    outputs = resolve_removable(model, outputs);
    compiler::Switched switched = expose_switches(model, resolve_removable(model, rates));
    rates = std::move(switched.rates);
    switches = std::move(switched.switches);
    functions = std::move(switched.functions);
    add_resets(switched.triggers, inputs.start_time);
    if (!switches.empty() && masses.minCoeff() == 0)
        throw Error("cycles are found for a model with constraints only if it has no events or switches");
    if (!is_forced && std::ranges::all_of(resets, [](const Reset& reset) { return reset.values.empty(); }))
        add_totals(source, inputs);
}

/// Empty if the model is autonomous.
std::string FieldFormulas::timed_part(const equilibria::Inputs& inputs) {
    const auto is_timed = [&](NodeId formula) {
        return model.graph.depends_on(equilibria::folded(model.graph, {formula}, inputs)[0], Space::Clock);
    };
    for (const compiler::State& state : model.states) {
        if (is_timed(state.rate)) return "the equation of " + in_quotes(state.name);
    }
    const std::vector<const compiler::Event*> events = model.all_events();
    for (std::size_t k = 0; k < events.size(); ++k) {
        for (const compiler::Assignment& assignment : events[k]->assignments) {
            if (k >= model.events.size() || is_timed(events[k]->condition) || is_timed(assignment.value))
                return event_name(*events[k]);
        }
    }
    return "";
}

void FieldFormulas::add_resets(const Nodes& triggers, double start_time) {
    Graph& graph = model.graph;
    for (const compiler::Event* event : model.all_events()) {
        const std::size_t k = resets.size();
        Reset& reset = resets.emplace_back();
        if (event->assignments.empty()) continue;
        for (std::size_t i = 0; i < rates.size(); ++i) reset.values.push_back(graph.state(i));
        for (const compiler::Assignment& assignment : event->assignments)
            reset.values[assignment.index] = graph.make(compiler::Op::Mul, assignment.factor, assignment.value);
        if (k < model.events.size()) {
            for (const NodeId id : graph.subgraph({&triggers[k], 1}).nodes) {
                if (graph[id].op == compiler::Op::Variable && graph[id].space == Space::Mode)
                    reset.switches.push_back(graph[id].index);
            }
            continue;
        }
        // A schedule fires where the count of its intervals goes up.
        const Nodes& timings = model.schedules[k - model.events.size()].timings;
        const bool has_first = !std::isnan(graph.value_of(timings[1]).value_or(0));
        const Expr first(graph, has_first ? timings[1] : graph.constant(start_time));
        reset.switches.push_back(switches.size());
        switches.push_back({.kind = runtime::Switch::Kind::Floor});
        functions.push_back(((Expr(graph, graph.state(states)) - first) / Expr(graph, timings[0])).id);
    }
}

void FieldFormulas::add_totals(const Model& source, const equilibria::Inputs& inputs) {
    Graph& graph = model.graph;
    equilibria::Formulas at_rest(source, inputs);
    const equilibria::Totals found(at_rest, inputs);
    const Vector own_masses = masses;
    const auto weights_of = [&](const equilibria::Dependence& total) {
        Vector weights = Vector::Zero(states);
        for (const auto& [i, weight] : total.weights) weights[i] = weight * own_masses[i];
        return weights;
    };
    for (const equilibria::Dependence& total : found.at(inputs.at(inputs.own_value).parameters)) {
        const Vector& weights = totals.emplace_back(weights_of(total));
        Expr excess = -Expr(graph, graph.parameter(model.parameters.size()));
        model.parameters.emplace_back();
        for (Index i = 0; i < states; ++i) excess = excess + weights[i] * Expr(graph, graph.state(i));
        rates[total.row] = excess.id;
        masses[total.row] = 0;
    }
    if (totals.empty() || inputs.heading.empty()) return;
    const auto elsewhere = found.at(inputs.at(inputs.probes().back()).parameters);
    for (std::size_t k = 0; k < totals.size(); ++k) {
        if (!weights_of(elsewhere[k]).isApprox(totals[k], 1e-10))
            throw Error("the weights of a conserved total change with " + inputs.heading + ", which is not served");
    }
}

}  // namespace odec::cycles
