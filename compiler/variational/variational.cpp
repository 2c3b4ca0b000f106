#include "compiler/variational/variational.hpp"

#include <fmt/core.h>

#include "compiler/model/singularities.hpp"
#include "compiler/symbolic/expr.hpp"
#include "compiler/variational/direction.hpp"
#include "compiler/variational/jumps.hpp"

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

/// What else the model has that the variational equations do not follow; otherwise nothing.
std::string_view obstacle_in(const CheckedModel& model) {
    if (!model.channels.empty()) return "a model with delays";
    if (!model.is_map && !model.special_kind().empty()) return model.special_kind();
    if (std::ranges::any_of(model.events, &Event::has_factors))
        return "a model whose events set concentrations in compartments that change";
    const auto waits = [](const Event* event) { return event->wait != no_node; };
    return std::ranges::any_of(model.all_events(), waits) ? "a model with a delayed event" : "";
}

void check_model(CheckedModel& model, std::size_t directions) {
    if (const std::string_view obstacle = obstacle_in(model); !obstacle.empty())
        throw Error(fmt::format("sensitivities and Lyapunov exponents are not available for {}", obstacle));
    if (model.states.size() * directions <= max_tangent_states) return;
    throw Error(fmt::format("{} states in {} directions are too many; the limit on their product is {}",
                            model.states.size(), directions, max_tangent_states));
}

/// Appends a tangent for each of the model's own states, which `rates` belong to.
void add_tangent(CheckedModel& model, const Nodes& rates, const std::string& by, Direction& direction) {
    for (std::size_t i = 0; i < rates.size(); ++i)
        direction.states.push_back(model.graph.state(model.states.size() + i));
    const Nodes changes = change_along(model.graph, rates, direction);
    for (std::size_t i = 0; i < rates.size(); ++i) {
        const State& own = model.states[i];
        model.states.push_back({.name = derivative_name(own.name, by), .rate = changes[i], .line = own.line});
    }
}

/// While a nonnegative state is held at zero, so are its perturbed neighbours.
void hold_tangents_at_zero(CheckedModel& model, const Nodes& rates, std::span<const Direction> directions) {
    Graph& graph = model.graph;
    for (std::size_t i = 0; i < rates.size(); ++i) {
        if (!model.states[i].nonnegative) continue;
        if (model.is_map) {
            const NodeId is_cut_off = (Expr(graph, rates[i]) < 0).id;
            for (const Direction& direction : directions) {
                NodeId& next = model.states[graph[direction.states[i]].index].rate;
                next = graph.make(Op::Select, is_cut_off, Graph::zero, next);
            }
            continue;
        }
        const auto at_zero = [i](Space space, std::size_t j) {
            return space == Space::State && j == i ? Graph::zero : no_node;
        };
        const Expr push(graph, graph.substitute(std::span(&rates[i], 1), at_zero).front());
        const NodeId held = apply(Op::And, Expr(graph, graph.state(i)) <= 0, push < 0).id;
        if (held == Graph::zero) continue;
        Event event{.condition = held, .line = model.states[i].line, .is_derived = true};
        for (const Direction& direction : directions) {
            const std::size_t tangent = graph[direction.states[i]].index;
            model.states[tangent].rate = graph.make(Op::Select, held, Graph::zero, model.states[tangent].rate);
            event.assignments.push_back({Space::State, tangent, Graph::zero});
        }
        model.events.push_back(std::move(event));
    }
}

/// The change of each parameter with `input`. That of a dependent one is a new parameter, so that it can be zeroed.
Nodes follow_parameters(SensitivityModel& result, const Nodes& formulas, std::size_t input, const std::string& by) {
    CheckedModel& model = result.model;
    Direction direction{.parameters = Nodes(formulas.size(), Graph::zero)};
    direction.parameters[input] = Graph::one;
    // Each pass reaches the parameters one step further from the input.
    for (bool grew = true; grew;) {
        grew = false;
        const Nodes changes = change_along(model.graph, formulas, direction);
        for (std::size_t i = 0; i < formulas.size(); ++i) {
            if (changes[i] == Graph::zero) continue;
            NodeId& change = direction.parameters[i];
            if (change == Graph::zero) {
                change = model.graph.parameter(model.parameters.size());
                model.parameters.push_back({derivative_name(model.parameters[i].name, by)});
                result.zeroed_with.emplace(model.parameters[i].name, model.parameters.back().name);
                grew = true;
            }
            model.parameters[model.graph[change].index].value = changes[i];
        }
    }
    return direction.parameters;
}

}  // namespace

SensitivityModel with_sensitivities(CheckedModel model, std::span<const Input> inputs) {
    check_model(model, inputs.size());
    const Nodes rates = resolve_removable(model, gather(model.states, &State::rate));
    const Nodes initials = gather(model.states, &State::initial);
    const Nodes formulas = gather(model.parameters, &Parameter::value);
    const Nodes outputs = resolve_removable(model, gather(model.outputs, &Output::value));
    SensitivityModel result{std::move(model), {}};
    CheckedModel& wider = result.model;

    std::vector<Direction> directions;
    for (const Input& input : inputs) {
        const bool is_initial = input.space == Space::State;
        const std::string by = is_initial ? wider.states[input.index].name + "(0)" : wider.parameters[input.index].name;
        Direction& direction = directions.emplace_back();
        if (!is_initial) direction.parameters = follow_parameters(result, formulas, input.index, by);
        if (change_along(wider.graph, wider.start, direction) != Graph::zero) {
            throw Error(fmt::format("the start time depends on '{}', so there is no sensitivity at a fixed time", by));
        }
        const std::size_t first = wider.states.size();
        const Nodes starts = change_along(wider.graph, initials, direction);
        add_tangent(wider, rates, by, direction);
        for (std::size_t i = 0; i < rates.size(); ++i) {
            wider.states[first + i].initial = is_initial && i == input.index ? Graph::one : starts[i];
            if (starts[i] != Graph::zero)
                result.zeroed_with.emplace(wider.states[i].name, wider.states[first + i].name);
        }
        const Nodes changes = change_along(wider.graph, outputs, direction);
        for (std::size_t i = 0; i < outputs.size(); ++i) {
            wider.outputs.push_back({derivative_name(wider.outputs[i].name, by), changes[i]});
        }
    }
    add_tangent_jumps(wider, rates, directions);
    hold_tangents_at_zero(wider, rates, directions);
    return result;
}

CheckedModel with_tangents(CheckedModel model, std::size_t count) {
    check_model(model, count);
    const Nodes rates = resolve_removable(model, gather(model.states, &State::rate));
    std::vector<Direction> directions(count);
    for (std::size_t k = 0; k < count; ++k) add_tangent(model, rates, fmt::format("v{}", k + 1), directions[k]);
    add_tangent_jumps(model, rates, directions);
    hold_tangents_at_zero(model, rates, directions);
    model.outputs.clear();
    return model;
}

}  // namespace odec::compiler
