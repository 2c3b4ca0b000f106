#include "compiler/export/exported_model.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/model/singularities.hpp"
#include "compiler/print/c_source.hpp"
#include "compiler/print/printer.hpp"

namespace odec::compiler {
namespace {

std::string_view what_needs_runtime(const CheckedModel& model) {
    if (!model.special_kind().empty()) return model.special_kind();
    if (model.internals.key) return "a model with random draws";
    const std::vector<const Event*> events = model.all_events();
    if (std::ranges::any_of(events, [](const Event* event) { return event->wait != no_node; }))
        return "a model with a delayed event";
    if (model.dialect == Dialect::Sbml && !events.empty()) return "an SBML model with events";
    const auto is_hosts = [](const Native& native) { return native.role == Native::Role::Host; };
    return std::ranges::any_of(model.graph.natives(), is_hosts) ? "a model with a host's function" : "";
}

}  // namespace

void require_exportable(const CheckedModel& model) {
    const std::string_view obstacle = what_needs_runtime(model);
    if (obstacle.empty()) return;
    throw Error(fmt::format(
        "{} cannot be exported: a solver or an FMU holds only differential equations with events, schedules and tables",
        obstacle));
}

ExportedModel::ExportedModel(CheckedModel checked, const std::vector<std::size_t>& inputs) : model(std::move(checked)) {
    // The only internal parameters are the widths of edges, if the model has been lowered before.
    std::erase_if(model.parameters, [](const Parameter& parameter) { return parameter.is_internal; });
    followers = derived_parameters(model);
    mark_inputs(inputs);
    for (const Output& output : model.outputs) outputs.push_back(output.value);
    outputs = resolve_removable(model, outputs);
    expose();
}

bool ExportedModel::reads_input(NodeId formula) {
    return std::ranges::any_of(model.graph.subgraph({&formula, 1}).nodes, [&](NodeId id) {
        const Node node = model.graph[id];
        return node.op == Op::Variable && node.space == Space::Parameter && is_driven[node.index];
    });
}

bool ExportedModel::may_slide() const { return std::ranges::any_of(switched.switches, &runtime::Switch::can_slide); }

void ExportedModel::mark_inputs(const std::vector<std::size_t>& inputs) {
    is_input = is_assigned = std::vector<bool>(model.parameters.size());
    for (const std::size_t i : inputs) is_input[i] = true;
    is_driven = is_input;
    for (const std::size_t i : followers) is_driven[i] = is_driven[i] || reads_input(model.parameters[i].value);
    for (const Event* event : model.all_events()) {
        for (const Assignment& set : event->assignments) {
            if (set.target != Space::Parameter) continue;
            is_assigned[set.index] = true;
            if (!is_driven[set.index]) continue;
            throw Error(fmt::format("the event on line {} sets '{}', which therefore cannot {} an input", event->line,
                                    model.parameters[set.index].name, is_input[set.index] ? "be" : "follow"));
        }
    }
    for (const Schedule& schedule : model.schedules) {
        if (std::ranges::any_of(schedule.timings, [&](NodeId time) { return reads_input(time); }))
            throw Error(fmt::format("the times of the event on line {} cannot follow an input", schedule.event.line));
    }
}

/// A condition on parameters alone is no switch, so the inputs stand as states without a rate while those are found.
void ExportedModel::expose() {
    Graph& graph = model.graph;
    const Nodes rates = resolve_removable(model, rates_of(model));
    const std::size_t states = model.states.size();
    const std::size_t parameters = model.parameters.size();
    const std::vector<Event> events = model.events;

    Nodes stand_ins(parameters, no_node);
    Nodes driven;
    for (std::size_t i = 0; i < parameters; ++i) {
        if (!is_driven[i]) continue;
        stand_ins[i] = graph.state(states + driven.size());
        driven.push_back(graph.parameter(i));
    }
    const auto stand_in = [&](Space space, std::size_t i) {
        return space == Space::Parameter ? stand_ins[i] : no_node;
    };
    Nodes all_rates = driven.empty() ? rates : graph.substitute(rates, stand_in);
    all_rates.resize(states + driven.size(), Graph::zero);
    model.states.resize(all_rates.size());
    for (Event& event : model.events) {
        if (!driven.empty()) event.condition = graph.substitute({&event.condition, 1}, stand_in)[0];
    }

    switched = expose_switches(model, all_rates);

    switched.rates.resize(states);
    model.states.resize(states);
    model.parameters.resize(parameters);
    model.events = events;
    // The parameters that lowering has added are the widths of edges, which only the runtime's ladder would open.
    for (Nodes* roots : {&switched.rates, &switched.functions, &switched.triggers}) {
        *roots = graph.rewrite(graph.subgraph(*roots), [&](NodeId id, const std::array<NodeId, 3>& operands) {
            const Node node = graph[id];
            if (node.op == Op::NearZero && operands[1] == Graph::zero) return Graph::zero;
            if (node.op != Op::Variable) return no_node;
            if (node.space == Space::Parameter && node.index >= parameters) return Graph::zero;
            return node.space == Space::State && node.index >= states ? driven[node.index - states] : no_node;
        });
    }
}

}  // namespace odec::compiler
