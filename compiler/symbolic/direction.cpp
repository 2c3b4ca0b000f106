#include "compiler/symbolic/direction.hpp"

#include <limits>

#include "compiler/symbolic/expr.hpp"

namespace odec::compiler {
namespace {

NodeId seed(const Direction& direction, const Node& variable) {
    if (variable.space == Space::Clock) return variable.index == 0 ? direction.time : Graph::zero;
    if (variable.space != Space::State && variable.space != Space::Parameter) return Graph::zero;
    const Nodes& changes = variable.space == Space::State ? direction.states : direction.parameters;
    return variable.index < changes.size() ? changes[variable.index] : Graph::zero;
}

/// Not a comparison, which would be one more switch for the driver to watch.
Expr is_zero(Expr value) { return apply(Op::NearZero, value, value.number(std::numeric_limits<double>::min())); }

/// One term of the chain rule, with ∞·0 taken as 0.
Expr term(Graph& graph, NodeId id, std::size_t which, Expr change) {
    const Node node = graph[id];
    const Expr value(graph, id);
    const Expr product = Expr(graph, partial(graph, id, which)) * change;
    const Expr zero = value.number(0);
    if (node.op == Op::Pow && which == 1) return select(is_zero(value), zero, product);
    const bool is_root = node.op == Op::Sqrt || node.op == Op::Cbrt || node.op == Op::Hypot ||
                         (node.op == Op::Pow && graph.value_of(node.operand[1]).value_or(0) < 1);
    return is_root ? select(is_zero(value), select(is_zero(change), zero, product), product) : product;
}

NodeId chain_rule(Graph& graph, NodeId id, const std::array<NodeId, 3>& change) {
    const Node node = graph[id];
    if (node.op == Op::Select) return graph.make(Op::Select, node.operand[0], change[1], change[2]);
    if (node.op == Op::Sub) return graph.make(Op::Sub, change[0], change[1]);
    Expr sum(graph, Graph::zero);
    for (std::size_t i = 0; i < node.arity; ++i) {
        if (change[i] != Graph::zero && partial(graph, id, i) != Graph::zero) {
            sum = sum + term(graph, id, i, {graph, change[i]});
        }
    }
    return sum.id;
}

}  // namespace

Nodes change_along(Graph& graph, std::span<const NodeId> roots, const Direction& direction) {
    constexpr std::array unchanged{Graph::zero, Graph::zero, Graph::zero};
    const Subgraph part = graph.subgraph(roots);
    Nodes changes(part.nodes.size(), Graph::zero);
    for (std::size_t at = 0; at < changes.size(); ++at) {
        const Node node = graph[part.nodes[at]];
        auto change = unchanged;
        for (std::size_t i = 0; i < node.arity; ++i) change[i] = changes[part.operands[at][i]];
        if (node.op == Op::Variable) changes[at] = seed(direction, node);
        if (change != unchanged) changes[at] = chain_rule(graph, part.nodes[at], change);
    }
    Nodes result;
    result.reserve(roots.size());
    for (const std::uint32_t root : part.roots) result.push_back(changes[root]);
    return result;
}

NodeId change_along(Graph& graph, NodeId root, const Direction& direction) {
    return change_along(graph, std::span(&root, 1), direction).front();
}

SymbolicMatrix tangent_matrix(Graph& graph, std::span<const NodeId> roots, std::span<const Direction> directions,
                              std::size_t first_direction) {
    const auto gradient_of = [&](Space space, std::size_t index) {
        if (space == Space::State) return Gradient{{static_cast<int>(index), Graph::one}};
        Gradient gradient;
        for (std::size_t k = 0; k < directions.size(); ++k) {
            const Nodes& changes = directions[k].parameters;
            if (index < changes.size() && changes[index] != Graph::zero)
                gradient.push_back({static_cast<int>(first_direction + k), changes[index]});
        }
        return gradient;
    };
    return gradients_of(graph, roots, reads(Space::State) | reads(Space::Parameter), gradient_of, chain_rule);
}

}  // namespace odec::compiler
