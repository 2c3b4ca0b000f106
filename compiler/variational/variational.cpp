#include "compiler/variational/variational.hpp"

#include <fmt/format.h>

#include <utility>

#include "compiler/model/singularities.hpp"
#include "compiler/variational/jumps.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::compiler {
namespace {

template <class Item>
Nodes gather(const std::vector<Item>& items, NodeId Item::* field) {
    Nodes nodes;
    nodes.reserve(items.size());
    for (const Item& item : items) nodes.push_back(item.*field);
    return nodes;
}

std::string derivative_name(const std::string& of, const std::string& by) { return fmt::format("d{}/d{}", of, by); }

/// A direction for each name, with a tangent for each state.
void add_directions(CheckedModel& model, const std::vector<std::string>& names) {
    const std::size_t n = model.states.size();
    if (const std::string_view obstacle = obstacle_to_tangents(model); !obstacle.empty())
        throw Error(fmt::format("sensitivities and Lyapunov exponents are not available for {}", obstacle));
    if (n * names.size() > max_tangent_states) {
        throw Error(fmt::format("{} states in {} directions are too many; the limit on their product is {}", n,
                                names.size(), max_tangent_states));
    }
    for (const std::string& by : names) {
        Direction& direction = model.directions.emplace_back();
        for (std::size_t i = 0; i < n; ++i) {
            direction.states.push_back(model.graph.state(model.states.size()));
            model.states.push_back({.name = derivative_name(model.states[i].name, by), .line = model.states[i].line});
        }
    }
}

/// Gives direction k the change of each parameter. Where that follows a formula or an event, it is a new parameter.
void follow_parameters(SensitivityModel& result, const Nodes& formulas, std::size_t k, Input input,
                       const std::string& by) {
    CheckedModel& model = result.model;
    Nodes& seeds = model.directions[k].parameters;
    seeds.assign(formulas.size(), Graph::zero);
    if (input.space == Space::Parameter) seeds[input.index] = Graph::one;
    bool has_grown = true;
    const auto make_variable = [&](std::size_t i) {
        if (model.graph[seeds[i]].op == Op::Variable) return;
        const NodeId first = std::exchange(seeds[i], model.graph.parameter(model.parameters.size()));
        model.parameters.push_back({derivative_name(model.parameters[i].name, by), first});
        if (first == Graph::zero) result.zeroed_with.emplace(model.parameters[i].name, model.parameters.back().name);
        has_grown = true;
    };
    // Each pass reaches the parameters one step further from the input.
    while (std::exchange(has_grown, false)) {
        const Nodes changes = change_along(model.graph, formulas, model.directions[k]);
        for (std::size_t i = 0; i < formulas.size(); ++i) {
            if (changes[i] == Graph::zero || (input.space == Space::Parameter && i == input.index)) continue;
            make_variable(i);
            model.parameters[model.graph[seeds[i]].index].value = changes[i];
        }
        for (const Event* event : model.all_events()) {
            if (std::ranges::count(event->assignments, Space::Parameter, &Assignment::target) == 0) continue;
            const Nodes jumps = changes_of_jump(model, *event, k);
            for (std::size_t a = 0; a < jumps.size(); ++a) {
                const Assignment& set = event->assignments[a];
                if (set.target == Space::Parameter && (jumps[a] != Graph::zero || seeds[set.index] != Graph::zero))
                    make_variable(set.index);
            }
        }
    }
}

}  // namespace

std::string_view obstacle_to_tangents(const CheckedModel& model) {
    if (!model.channels.empty()) return "a model with delays";
    if (!model.is_map && !model.special_kind().empty()) return model.special_kind();
    const bool has_factors = std::ranges::any_of(model.events, &Event::has_factors);
    return has_factors ? "a model whose events set concentrations in compartments that change" : "";
}

SensitivityModel with_sensitivities(CheckedModel model, std::span<const Input> inputs) {
    const Nodes initials = gather(model.states, &State::initial);
    const Nodes formulas = gather(model.parameters, &Parameter::value);
    const Nodes outputs = resolve_removable(model, gather(model.outputs, &Output::value));
    std::vector<std::string> names;
    for (const auto& [space, index] : inputs)
        names.push_back(space == Space::State ? model.states[index].name + "(0)" : model.parameters[index].name);
    add_directions(model, names);
    SensitivityModel result{std::move(model), {}};
    CheckedModel& wider = result.model;

    for (std::size_t k = 0; k < inputs.size(); ++k) {
        poll_interrupt();
        const std::string& by = names[k];
        follow_parameters(result, formulas, k, inputs[k], by);
        const Direction& direction = wider.directions[k];
        if (change_along(wider.graph, wider.start, direction) != Graph::zero) {
            throw Error(fmt::format("the start time depends on '{}', so there is no sensitivity at a fixed time", by));
        }
        const Nodes starts = change_along(wider.graph, initials, direction);
        for (std::size_t i = 0; i < initials.size(); ++i) {
            State& tangent = wider.states[(k + 1) * initials.size() + i];
            tangent.initial = inputs[k].space == Space::State && i == inputs[k].index ? Graph::one : starts[i];
            if (starts[i] != Graph::zero) result.zeroed_with.emplace(wider.states[i].name, tangent.name);
        }
        const Nodes changes = change_along(wider.graph, outputs, direction, Overflow::Saturates);
        for (std::size_t i = 0; i < outputs.size(); ++i) {
            wider.outputs.push_back({derivative_name(wider.outputs[i].name, by), changes[i]});
        }
    }
    add_tangent_jumps(wider);
    return result;
}

CheckedModel with_tangents(CheckedModel model, std::size_t count) {
    std::vector<std::string> names;
    for (std::size_t k = 1; k <= count; ++k) names.push_back(fmt::format("v{}", k));
    add_directions(model, names);
    // The vectors are rescaled as they go, which the change of a parameter would not follow.
    refuse_perturbed_parameters(model);
    add_tangent_jumps(model);
    model.outputs.clear();
    model.has_unit_tangents = true;
    return model;
}

}  // namespace odec::compiler
