#include "compiler/variational/jumps.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/symbolic/expr.hpp"
#include "runtime/contract/layouts.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::compiler {
namespace {

/// What the targets then hold.
Nodes values_of(CheckedModel& model, const Event& event) {
    Nodes values;
    for (const Assignment& assignment : event.assignments) {
        const bool is_clamped = assignment.target == Space::State && model.states[assignment.index].nonnegative;
        const Expr value(model.graph, assignment.value);
        values.push_back(is_clamped ? select(value < 0, value.number(0), value).id : value.id);
    }
    return values;
}

/// Direction k, as seen from the instant of the perturbed run. Only the states that the roots read are filled in.
Direction at_moving_instant(CheckedModel& model, std::span<const NodeId> roots, std::size_t k) {
    Graph& graph = model.graph;
    const Direction& fixed = model.directions[k];
    const runtime::InstantLayout layout(model.own_states(), model.directions.size());
    const Expr shift(graph, model.is_map ? Graph::zero : graph.variable(Space::Extra, layout.shifts[k].offset));
    Direction moving{.time = shift.id};
    for (const NodeId id : graph.subgraph(roots).nodes) {
        const Node node = graph[id];
        if (node.op != Op::Variable || node.space == Space::Clock) continue;
        Nodes& changes = node.space == Space::State ? moving.states : moving.parameters;
        changes.resize(std::max<std::size_t>(changes.size(), node.index + 1), Graph::zero);
        if (node.space == Space::State) {
            const Expr drift(graph, graph.variable(Space::Extra, layout.drifts[node.index].offset));
            changes[node.index] = (Expr(graph, fixed.states[node.index]) + drift * shift).id;
        } else if (node.index < fixed.parameters.size()) {
            changes[node.index] = fixed.parameters[node.index];
        }
    }
    return moving;
}

Nodes change_at_instant(CheckedModel& model, const Nodes& roots, std::size_t k) {
    return change_along(model.graph, roots, at_moving_instant(model, roots, k));
}

void extend(CheckedModel& model, Event& event) {
    poll_interrupt();
    std::vector<Assignment> tangents;
    for (std::size_t k = 0; k < model.directions.size(); ++k) {
        const Direction& direction = model.directions[k];
        const Nodes changes = changes_of_jump(model, event, k);
        for (std::size_t a = 0; a < changes.size(); ++a) {
            const Assignment& own = event.assignments[a];
            const Nodes& places = own.target == Space::State ? direction.states : direction.parameters;
            if (own.index < places.size() && places[own.index] != Graph::zero)
                tangents.push_back({own.target, model.graph[places[own.index]].index, changes[a]});
        }
        if (event.wait != no_node) event.wait_changes.push_back(change_at_instant(model, {event.wait}, k).front());
    }
    event.assignments.insert(event.assignments.end(), tangents.begin(), tangents.end());
    if (event.semantics.held > 0) event.semantics.held = event.assignments.size();
}

}  // namespace

Nodes changes_of_jump(CheckedModel& model, const Event& event, std::size_t k) {
    return change_at_instant(model, values_of(model, event), k);
}

void add_tangent_jumps(CheckedModel& model) {
    for (Event& event : model.events) extend(model, event);
    for (Schedule& schedule : model.schedules) {
        extend(model, schedule.event);
        for (const Direction& direction : model.directions) {
            const Nodes changes = change_along(model.graph, schedule.timings, direction);
            schedule.timing_changes.insert(schedule.timing_changes.end(), changes.begin(), changes.end());
        }
    }
}

void refuse_perturbed_parameters(CheckedModel& model) {
    Graph& graph = model.graph;
    const std::vector<bool> is_changing = model.changing_parameters();
    const auto may_move = [&](NodeId root) {
        return root != no_node && std::ranges::any_of(graph.subgraph({&root, 1}).nodes, [&](NodeId id) {
                   const Node node = graph[id];
                   return node.op == Op::Variable &&
                          (node.space == Space::State || (node.space == Space::Parameter && is_changing[node.index]));
               });
    };
    for (const Event* event : model.all_events()) {
        const bool shifts = !model.is_map && (may_move(event->condition) || may_move(event->wait));
        const Direction direction{.states = model.directions.front().states, .time = shifts ? Graph::one : Graph::zero};
        for (const Assignment& assignment : event->assignments) {
            if (assignment.target == Space::State || change_along(graph, assignment.value, direction) == Graph::zero)
                continue;
            throw Error(
                fmt::format("derivatives cannot be carried through the event on line {}: it sets '{}', which "
                            "varies with the perturbation; make that a state whose rate is 0",
                            event->line, model.parameters[assignment.index].name));
        }
    }
}

}  // namespace odec::compiler
