#include "compiler/model/randomness.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/symbolic/builtins.hpp"
#include "compiler/text/unicode.hpp"
#include "runtime/formulas/random.hpp"

namespace odec::compiler {
namespace {

namespace random = runtime::random;

Nodes nodes_under(Graph& graph, const std::vector<NodeId*>& places) {
    Nodes roots;
    for (const NodeId* place : places) roots.push_back(*place);
    return graph.subgraph(roots).nodes;
}

bool is_linear_in_noise(const Graph& graph, const Node& node) {
    std::array<bool, 3> is_noisy{};
    for (std::size_t i = 0; i < node.arity; ++i) is_noisy[i] = graph.depends_on(node.operand[i], Space::Extra);
    return is_linear(node.op, is_noisy);
}

}  // namespace

NodeId Randomness::key() {
    if (model_.internals.key) return model_.graph.parameter(*model_.internals.key);
    std::optional<std::size_t> seed;
    std::optional<std::size_t> stream;
    const Nodes both{model_.internal(seed, seed_setting), model_.internal(stream, stream_setting)};
    const auto key_of = [](std::span<const double> a) { return random::key_of(a[0], a[1]); };
    const std::uint32_t native =
        model_.graph.add_native({"key", 2, key_of, {Native::zero, Native::zero}, Native::Role::OfPiece});
    return model_.internal(model_.internals.key, "(key)", model_.graph.call_native(native, both));
}

NodeId Randomness::draw(bool is_normal, Offset at) {
    std::optional<std::uint32_t>& native = natives_[is_normal ? 1 : 0];
    if (!native) {
        const auto value = [function = is_normal ? random::normal : random::uniform](std::span<const double> a) {
            return function(a[0], a[1], a[2]);
        };
        native = model_.graph.add_native(
            {is_normal ? "normal_draw" : "uniform_draw", 3, value, Nodes(3, Native::zero), Native::Role::Draw});
    }
    const Nodes arguments{key(), model_.graph.constant(static_cast<double>(places_.size())), Graph::zero};
    places_.push_back(at);
    return model_.graph.call_native(*native, arguments);
}

NodeId Randomness::add_noise(std::string name, Offset at) {
    key();
    noise_places_.push_back(at);
    model_.noises.push_back(std::move(name));
    return model_.graph.variable(Space::Extra, model_.noises.size() - 1);
}

void Randomness::set_tick(const std::vector<NodeId*>& places, NodeId tick) {
    Graph& graph = model_.graph;
    rewrite_formulas(places, [&](const Nodes& formulas) {
        return graph.rewrite(graph.subgraph(formulas), [&](NodeId id, const std::array<NodeId, 3>& operands) {
            return graph.calls(id, Native::Role::Draw) ? graph.remake(id, {operands[0], operands[1], tick}) : no_node;
        });
    });
}

void Randomness::refuse_draws(const std::vector<NodeId*>& places, Source& source) {
    const Graph& graph = model_.graph;
    for (const NodeId id : nodes_under(model_.graph, places)) {
        if (!graph.calls(id, Native::Role::Draw)) continue;
        source.error(
            places_.at(static_cast<std::size_t>(graph.value_of(graph[id].operand[1]).value_or(0))),
            "an equation, a condition or an output cannot draw a random number. For one value a run, put it in "
            "a 'param'; for a new one now and then, set that in an 'every' event; for white noise, use 'noise'");
    }
}

void Randomness::check_noise(Source& source) {
    Graph& graph = model_.graph;
    const auto report = [&](NodeId user, std::string_view fault) {
        for (const NodeId id : graph.subgraph({&user, 1}).nodes) {
            const Node node = graph[id];
            if (node.op != Op::Variable || node.space != Space::Extra) continue;
            return source.error(noise_places_[node.index],
                                fmt::format("the noise {} {}", in_quotes(model_.noises[node.index]), fault));
        }
    };
    if (model_.is_map) return source.error(noise_places_[0], "a map takes no white noise; write normal(0, 1) in it");
    std::vector<NodeId*> rates;
    rates.reserve(model_.states.size());
    for (State& state : model_.states) rates.push_back(&state.rate);
    for (const NodeId id : nodes_under(graph, rates)) {
        if (!graph.depends_on(id, Space::Extra) || is_linear_in_noise(graph, graph[id])) continue;
        const auto holds = [&](const State& state) {
            return std::ranges::binary_search(graph.subgraph({&state.rate, 1}).nodes, id);
        };
        return report(id, fmt::format("must enter linearly, and in the equation on line {} it does not",
                                      std::ranges::find_if(model_.states, holds)->line));
    }
    for (const NodeId* place : model_.formulas()) {
        if (graph.depends_on(*place, Space::Extra) && !std::ranges::binary_search(rates, place))
            return report(*place, "has no value at an instant, so only an equation can read it");
    }
}

void Randomness::resolve(Source& source) {
    if (!noise_places_.empty()) check_noise(source);
    if (places_.empty()) return;
    std::vector<NodeId*> running;
    running.reserve(model_.states.size() + model_.outputs.size());
    for (State& state : model_.states) running.push_back(&state.rate);
    for (Output& output : model_.outputs) running.push_back(&output.value);
    std::vector<NodeId*> jumps;
    const auto add_jumps = [&](Event& event) {
        if (event.wait != no_node) jumps.push_back(&event.wait);
        if (event.tie_breaker != no_node) jumps.push_back(&event.tie_breaker);
        for (Assignment& assignment : event.assignments) jumps.push_back(&assignment.value);
    };
    for (Event& event : model_.events) {
        running.push_back(&event.condition);
        add_jumps(event);
    }
    for (Schedule& schedule : model_.schedules) add_jumps(schedule.event);
    const Expr t(model_.graph, model_.graph.time());
    // Quarters, so that the steps, the firings and the start never share a tick.
    set_tick(jumps, (Expr(model_.graph, model_.graph.variable(Space::Clock, firings_on_clock)) + 0.25).id);
    model_.is_map ? set_tick(running, (t + 0.5).id) : refuse_draws(running, source);
}

}  // namespace odec::compiler
