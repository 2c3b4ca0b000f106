#include "compiler/model/model.hpp"

#include <algorithm>
#include <utility>

namespace odec::compiler {

bool Event::has_factors() const {
    return std::ranges::any_of(assignments, [](const Assignment& set) { return set.factor != Graph::one; });
}

NodeId CheckedModel::internal(std::optional<std::size_t>& place, std::string name, NodeId value) {
    if (!place) {
        place = parameters.size();
        parameters.push_back({std::move(name), value, true});
    }
    return graph.parameter(*place);
}

Nodes CheckedModel::constraints() const {
    Nodes all;
    for (const State& state : std::span(states).last(unknowns)) all.push_back(state.rate);
    return all;
}

std::vector<NodeId*> CheckedModel::formulas() {
    std::vector<NodeId*> places{&start, &end};
    const auto add_jumps = [&](Event& event) {
        for (NodeId* part : {&event.wait, &event.priority, &event.tie_breaker}) {
            if (*part != no_node) places.push_back(part);
        }
        for (Assignment& set : event.assignments) places.insert(places.end(), {&set.value, &set.factor});
    };
    for (Parameter& parameter : parameters) places.push_back(&parameter.value);
    for (State& state : states) places.insert(places.end(), {&state.rate, &state.initial});
    for (Invariant& invariant : invariants) places.push_back(&invariant.value);
    for (Output& output : outputs) places.push_back(&output.value);
    for (Delay& delay : delays) places.push_back(&delay.time);
    for (Event& event : events) {
        places.push_back(&event.condition);
        add_jumps(event);
    }
    for (Schedule& schedule : schedules) {
        for (NodeId& timing : schedule.timings) places.push_back(&timing);
        add_jumps(schedule.event);
    }
    return places;
}

std::vector<const Event*> CheckedModel::all_events() const {
    std::vector<const Event*> all;
    all.reserve(events.size() + schedules.size());
    for (const Event& event : events) all.push_back(&event);
    for (const Schedule& schedule : schedules) all.push_back(&schedule.event);
    return all;
}

std::vector<bool> CheckedModel::changing_parameters() {
    std::vector<bool> changes(parameters.size());
    for (const Event* event : all_events()) {
        for (const Assignment& assignment : event->assignments) {
            if (assignment.target == Space::Parameter) changes[assignment.index] = true;
        }
    }
    Nodes values;
    for (const Parameter& parameter : parameters) values.push_back(parameter.value);
    const Subgraph part = graph.subgraph(values);
    std::vector<bool> follows(part.nodes.size());
    for (bool has_grown = std::ranges::count(changes, true) > 0; std::exchange(has_grown, false);) {
        for (std::size_t at = 0; at < follows.size(); ++at) {
            const Node node = graph[part.nodes[at]];
            follows[at] = node.op == Op::Variable ? node.space == Space::Parameter &&
                                                        (changes[node.index] || follows[part.roots[node.index]])
                                                  : std::ranges::any_of(part.operands[at], [&](std::uint32_t k) {
                                                        return k != no_node && follows[k];
                                                    });
        }
        for (std::size_t i = 0; i < changes.size(); ++i) {
            if (!changes[i] && follows[part.roots[i]]) changes[i] = has_grown = true;
        }
    }
    return changes;
}

bool CheckedModel::delays_unknowns() const {
    return std::ranges::any_of(channels, [&](const runtime::Channel& channel) {
        return !channel.source.is_parameter && channel.source.index + unknowns >= states.size();
    });
}

std::string_view CheckedModel::special_kind() const {
    if (is_map) return "a map";
    if (!noises.empty()) return "a model with noise";
    if (unknowns > 0) return "a model with constraints";
    return channels.empty() ? "" : "a model with delays";
}

void rewrite_formulas(const std::vector<NodeId*>& places, const std::function<Nodes(const Nodes&)>& pass) {
    Nodes formulas(places.size());
    std::ranges::transform(places, formulas.begin(), [](const NodeId* place) { return *place; });
    formulas = pass(formulas);
    for (std::size_t i = 0; i < places.size(); ++i) *places[i] = formulas[i];
}

}  // namespace odec::compiler
