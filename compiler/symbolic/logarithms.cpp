#include "compiler/symbolic/logarithms.hpp"

#include <algorithm>
#include <limits>

#include "compiler/symbolic/expr.hpp"

namespace odec::compiler {
namespace {

// No walk of a product or a sum goes deeper.
constexpr int max_levels = 5;

bool is_logarithm(Op op) { return op == Op::Log || op == Op::Log2 || op == Op::Log10; }

/// The terms whose zeros are zeros of the product.
void add_vanishing(const Graph& graph, NodeId id, Nodes& factors, int levels = max_levels) {
    const Node node = graph[id];
    if (graph.value_of(id)) return;
    factors.push_back(id);
    if (levels == 0) return;
    const bool is_positive_power =
        node.op == Op::Sqrt || (node.op == Op::Pow && graph.value_of(node.operand[1]).value_or(1) > 0);
    if (node.op == Op::Mul) add_vanishing(graph, node.operand[1], factors, levels - 1);
    if (node.op == Op::Mul || node.op == Op::Div || node.op == Op::Neg || is_positive_power)
        add_vanishing(graph, node.operand[0], factors, levels - 1);
}

/// Rewrites a term that grows no faster than its logarithms do. Within one, it goes only through products and powers.
NodeId tamed(Graph& graph, NodeId id, const Nodes& vanishing, bool is_argument, int levels = max_levels) {
    const Expr term(graph, id);
    if (is_argument && std::ranges::count(vanishing, id) > 0)
        return select(apply(Op::NearZero, term, term.number(std::numeric_limits<double>::denorm_min())), term.number(1),
                      term)
            .id;
    Node node = graph[id];
    const bool is_product = node.op == Op::Mul || node.op == Op::Div || node.op == Op::Neg;
    const bool passes = is_argument ? node.op == Op::Abs || node.op == Op::Sqrt || node.op == Op::Pow
                                    : node.op == Op::Add || node.op == Op::Sub || is_logarithm(node.op);
    if (levels == 0 || !(is_product || passes)) return id;
    const std::size_t count = node.op == Op::Pow || (node.op == Op::Div && !is_argument) ? 1 : node.arity;
    const std::array<NodeId, 3> before = node.operand;
    for (std::size_t i = 0; i < count; ++i)
        node.operand[i] = tamed(graph, node.operand[i], vanishing, is_argument || is_logarithm(node.op), levels - 1);
    return node.operand == before ? id : graph.remake(id, node.operand);
}

}  // namespace

Nodes tame_logarithms(Graph& graph, std::span<const NodeId> roots) {
    const Subgraph part = graph.subgraph(roots);
    if (std::ranges::none_of(part.nodes, [&](NodeId id) { return is_logarithm(graph[id].op); }))
        return {roots.begin(), roots.end()};
    std::vector<bool> has_logarithm;
    return graph.rewrite(part, [&](NodeId id, std::array<NodeId, 3> operands) {
        const auto places = part.operands[has_logarithm.size()];
        const auto holds_one = [&](std::uint32_t at) { return at != no_node && has_logarithm[at]; };
        has_logarithm.push_back(is_logarithm(graph[id].op) || std::ranges::any_of(places, holds_one));
        if (graph[id].op != Op::Mul || !has_logarithm.back()) return no_node;
        for (std::size_t i = 0; i < 2; ++i) {
            if (!holds_one(places[i])) continue;
            Nodes vanishing;
            add_vanishing(graph, operands[1 - i], vanishing);
            operands[i] = tamed(graph, operands[i], vanishing, false);
        }
        return graph.remake(id, operands);
    });
}

}  // namespace odec::compiler
