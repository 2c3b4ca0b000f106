#include "compiler/lowering/short_delays.hpp"

#include <map>

#include "compiler/model/delays.hpp"
#include "compiler/symbolic/expr.hpp"
#include "runtime/contract/past.hpp"

namespace odec::compiler {
namespace {

using runtime::Past;

/// x − guess(t), of a flag, t and x. It is 0 if the flag is.
std::uint32_t add_miss(Graph& graph, std::size_t channel) {
    const std::uint32_t by_state =
        graph.add_native({.name = "is_tied",
                          .arity = 3,
                          .partials = Nodes(3, Native::zero),
                          .role = Native::Role::Slope,
                          .of_past = [](const Past&, std::span<const double>) { return 1.0; }});
    return add_chain_of_slopes(
        graph, {.name = "miss", .partials = {Native::zero, Native::zero, by_state}, .role = Native::Role::Slope},
        [channel](int order) {
            return [channel, order](const Past& past, std::span<const double> a) {
                return (order == 0 ? a[2] : 0) - past.latest(channel, order, a[1]);
            };
        });
}

}  // namespace

Nodes tie_short_delays(CheckedModel& model, const Nodes& rates) {
    Graph& graph = model.graph;
    const Expr near(graph, model.internal(model.internals.near, "(near)"));
    const Expr t(graph, graph.time());
    std::map<std::size_t, std::uint32_t> misses;
    return graph.rewrite(graph.subgraph(rates), [&](NodeId id, const std::array<NodeId, 3>& operands) {
        if (!graph.calls(id, Native::Role::Past) || !graph.varies(operands[1])) return no_node;
        const std::size_t channel = graph.natives()[graph[id].index].channel;
        const auto [is_parameter, index] = model.channels[channel].source;
        if (is_parameter) return no_node;
        if (!misses.contains(channel)) misses[channel] = add_miss(graph, channel);
        // A time that lies before the last jump is tied to nothing after it, and the runtime then sets `near` to 0.
        const Expr is_tied = select(t - Expr(graph, operands[1]) < near, {graph, operands[0]}, t.number(0));
        return graph.make(Op::Add, graph.remake(id, operands),
                          graph.call_native(misses[channel], std::array{is_tied.id, t.id, graph.state(index)}));
    });
}

}  // namespace odec::compiler
