#include "compiler/model/delays.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "compiler/model/start.hpp"
#include "compiler/symbolic/derivatives.hpp"
#include "compiler/symbolic/sums.hpp"
#include "runtime/contract/past.hpp"

namespace odec::compiler {

using runtime::Past;

std::uint32_t add_chain_of_slopes(Graph& graph, Native first, const std::function<NativeValue(int)>& of_order) {
    // The Jacobian of f″ for a model with constraints needs so many.
    constexpr int highest_order = 4;
    std::uint32_t next = Native::zero;
    for (int order = highest_order; order > 0; --order) {
        next = graph.add_native({.name = first.name + std::string(static_cast<std::size_t>(order), '\''),
                                 .arity = 3,
                                 .partials = {Native::zero, next, Native::zero},
                                 .role = Native::Role::Slope,
                                 .of_past = of_order(order)});
    }
    first.arity = 3;
    first.of_past = of_order(0);
    first.partials.resize(3, Native::zero);
    first.partials[1] = next;
    return graph.add_native(std::move(first));
}

NodeId Delays::earlier(NodeId value, NodeId time, Offset at) {
    if (graph_.value_of(value) || time == graph_.time()) return value;
    if (placeholder_ == Native::zero) {
        const auto undefined = [](std::span<const double>) { return std::nan(""); };
        placeholder_ =
            graph_.add_native({.name = "delay", .arity = 2, .value = undefined, .role = Native::Role::Delay});
    }
    const NodeId placeholder = graph_.call_native(placeholder_, std::array{value, time});
    places_.try_emplace(placeholder, at);
    return placeholder;
}

NodeId Delays::as_rate(NodeId formula, std::size_t state) {
    if (rate_marker_ == Native::zero) {
        const auto first = [](std::span<const double> operands) { return operands[0]; };
        rate_marker_ = graph_.add_native({.name = "rate", .arity = 2, .value = first, .role = Native::Role::Delay});
    }
    return graph_.call_native(rate_marker_, std::array{formula, graph_.state(state)});
}

/// A delay has turned the state in the marker into a choice between its past and its history.
Nodes Delays::replace_rate_markers(const Nodes& formulas) {
    if (rate_marker_ == Native::zero) return formulas;
    return graph_.rewrite(graph_.subgraph(formulas), [&](NodeId id, const std::array<NodeId, 3>& operands) {
        if (graph_[id].op != Op::Native || graph_[id].index != rate_marker_) return no_node;
        const Node choice = graph_[operands[1]];
        if (choice.op != Op::Select || !graph_.calls(choice.operand[1], Native::Role::Past)) return operands[0];
        const Node past = graph_[choice.operand[1]];
        const auto history = histories_.find(model_.channels[graph_.natives()[past.index].channel].source.index);
        const Nodes slope = directional_derivative(
            graph_, Nodes{history != histories_.end() ? history->second : Graph::zero},
            [](Space space, std::size_t) { return space == Space::Clock ? Graph::one : Graph::zero; });
        const Nodes then = graph_.substitute(
            slope, [&](Space space, std::size_t) { return space == Space::Clock ? past.operand[1] : no_node; });
        return graph_.make(Op::Select, choice.operand[0], operands[0], then[0]);
    });
}

/// The inner ones come first, and the outer ones then move their times further back.
Nodes Delays::replace_placeholders(const Nodes& formulas, const Replace& variable,
                                   const std::function<void(NodeId, NodeId)>& note) {
    return graph_.rewrite(graph_.subgraph(formulas), [&](NodeId id, const std::array<NodeId, 3>& operands) {
        if (graph_[id].op != Op::Native || graph_[id].index != placeholder_) return no_node;
        const NodeId time = operands[1];
        const NodeId value = graph_.substitute(std::array{operands[0]}, [&](Space space, std::size_t index) {
            return space == Space::Clock && index == 0 ? time : variable(space, index, time, operands[0]);
        })[0];
        if (note) note(id, value);
        return value;
    });
}

NodeId Delays::history_at(std::size_t state, NodeId time) {
    const auto found = histories_.find(state);
    if (found == histories_.end()) return no_node;
    return graph_.substitute(std::array{found->second},
                             [&](Space space, std::size_t) { return space == Space::Clock ? time : no_node; })[0];
}

void Delays::resolve_at_start() {
    if (places_.empty() && rate_marker_ == Native::zero) return;
    std::vector<NodeId*> places;
    places.reserve(model_.states.size() + model_.parameters.size());
    for (State& state : model_.states) places.push_back(&state.initial);
    for (Parameter& parameter : model_.parameters) places.push_back(&parameter.value);
    const auto before_start = [&](Space space, std::size_t index, NodeId time, NodeId) {
        return space == Space::State ? history_at(index, time) : no_node;
    };
    rewrite_formulas(places, [&](const Nodes& formulas) {
        return replace_rate_markers(replace_placeholders(formulas, before_start));
    });
}

NodeId Delays::read(Space space, std::size_t index, NodeId time) {
    const NodeId has_past = model_.internal(model_.internals.past, "(past)");
    if (stretch_ == Native::zero) {
        const auto stretch_at = [](const Past& past, std::span<const double> a) { return past.stretch_at(a[1]); };
        stretch_ = graph_.add_native({.name = "stretch",
                                      .arity = 2,
                                      .partials = Nodes(2, Native::zero),
                                      .role = Native::Role::Piece,
                                      .jumps = true,
                                      .of_past = stretch_at});
    }
    const auto [reader, is_new] = readers_.try_emplace({space, index});
    if (is_new) {
        const std::size_t channel = model_.channels.size();
        const std::string name = space == Space::State ? model_.states[index].name : model_.parameters[index].name;
        std::optional<std::size_t> start;
        model_.internal(start, name + "(0)");
        model_.channels.push_back({{space == Space::Parameter, index}, start.value_or(0)});
        reader->second = add_chain_of_slopes(
            graph_, {.name = "past_" + name, .role = Native::Role::Past, .channel = channel}, [channel](int order) {
                return [channel, order](const Past& past, std::span<const double> a) {
                    return past.value(channel, order, a[1], a[2]);
                };
            });
    }
    NodeId history = space == Space::State ? history_at(index, time) : no_node;
    model_.has_history = model_.has_history || history != no_node;
    if (history == no_node)
        history = graph_.parameter(model_.channels[graph_.natives()[reader->second].channel].start_parameter);
    const NodeId stretch = graph_.call_native(stretch_, std::array{has_past, time});
    return graph_.make(Op::Select, stretch, graph_.call_native(reader->second, std::array{has_past, time, stretch}),
                       history);
}

void Delays::resolve(Source& source) {
    if (places_.empty() && rate_marker_ == Native::zero) return;
    const std::vector<bool> changes = model_.changing_parameters();
    const auto from_past = [&](Space space, std::size_t index, NodeId time, NodeId delayed) {
        if (space == Space::State) return read(space, index, time);
        if (space != Space::Parameter || index >= changes.size()) return no_node;
        if (changes[index]) return read(space, index, time);
        if (model_.parameters[index].is_internal) return no_node;
        // A host may change any parameter. But a formula of time is only shifted, so that its model needs no past.
        if (!graph_.depends_on(delayed, Space::Clock) || graph_.depends_on(delayed, Space::State))
            return read(space, index, time);
        if (std::ranges::count(model_.shifted_parameters, index) == 0) model_.shifted_parameters.push_back(index);
        return no_node;
    };
    std::map<NodeId, int> lines;
    const auto note_times = [&](NodeId placeholder, NodeId value) {
        const auto known = places_.find(placeholder);
        if (graph_.depends_on(graph_[placeholder].operand[0], Space::Extra))
            source.error(known != places_.end() ? known->second : whole_file, "white noise cannot be delayed");
        for (const NodeId id : graph_.subgraph({&value, 1}).nodes) {
            if (graph_.calls(id, Native::Role::Past))
                lines.try_emplace(graph_[id].operand[1], known != places_.end() ? source.line_of(known->second) : 0);
        }
    };
    // Reading the past adds parameters, which would move the places.
    Nodes formulas;
    for (const NodeId* place : model_.formulas()) formulas.push_back(*place);
    std::map<NodeId, NodeId> images;
    const Nodes resolved = replace_rate_markers(replace_placeholders(formulas, from_past, note_times));
    for (std::size_t i = 0; i < formulas.size(); ++i) {
        if (resolved[i] != formulas[i]) images[formulas[i]] = resolved[i];
    }
    for (NodeId* place : model_.formulas()) {
        if (const auto image = images.find(*place); image != images.end()) *place = image->second;
    }
    for (const auto& [time, line] : lines) model_.delays.push_back({time, line});
}

void Delays::question_fixed_times(Source& source) {
    std::optional<Start> start;
    for (const auto& [placeholder, at] : places_) {
        const NodeId time = graph_[placeholder].operand[1];
        if (graph_.depends_on(time, Space::Clock) || graph_.depends_on(time, Space::Extra) || source.has_errors())
            continue;
        if (!start) start.emplace(model_);
        const std::vector<double> times = start->values(std::array{time, model_.start});
        if (times[0] > times[1]) {
            source.error(at, fmt::format("this reads the state at the time {}, which is after the start; if it is a "
                                         "product, multiplication needs '*'",
                                         times[0]));
        } else {
            source.warn(
                at, "this reads the state at the time in the brackets; if it is a product, multiplication needs '*'");
        }
    }
}

}  // namespace odec::compiler
