#include "compiler/symbolic/direction.hpp"

#include <limits>

#include "compiler/symbolic/builtins.hpp"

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

/// An infinite slope that comes of overflow is lost in a function that has levelled off. One at a pole need not be,
/// as in 1/(1 + 1/x), so it is made NaN, which nothing absorbs.
Expr saturating_term(Graph& graph, NodeId id, std::size_t which, Expr change) {
    // An operand that has underflowed to 0 is no pole, and its change is then less than this.
    constexpr double faint = 1e-150;
    const Node node = graph[id];
    const Expr slope(graph, partial(graph, id, which));
    const Expr zero = slope.number(0);
    const Expr undefined = slope.number(std::numeric_limits<double>::quiet_NaN());
    const auto is_finite = [](Expr a) {
        return apply(Op::NearZero, a, a.number(std::numeric_limits<double>::infinity()));
    };
    // In this order a quotient's term overflows only if it must.
    const Expr whole = node.op == Op::Div && which == 1 ? -(Expr(graph, id) * (change / Expr(graph, node.operand[1])))
                                                        : term(graph, id, which, change);
    const Expr product = select(is_zero(slope), select(is_zero(1 / change), zero, slope * change), whole);
    Expr at_pole = select(apply(Op::NearZero, change, change.number(faint)), zero, undefined);
    if (node.op == Op::Div || node.op == Op::Pow) {
        const bool has_pole = which == (node.op == Op::Div ? 1 : 0);
        at_pole = has_pole ? select(is_zero({graph, node.operand[which]}), at_pole, product) : product;
    } else if (!has_trait(node.op, Trait::LimitedDomain | Trait::SingularAtZero | Trait::SingularAtOrigin)) {
        at_pole = product;
    }
    return select(is_zero(change), zero, select(is_finite(slope), product, at_pole));
}

template <auto Term>
NodeId chain_rule(Graph& graph, NodeId id, const std::array<NodeId, 3>& change) {
    const Node node = graph[id];
    if (node.op == Op::Select) return graph.make(Op::Select, node.operand[0], change[1], change[2]);
    if (node.op == Op::Sub) return graph.make(Op::Sub, change[0], change[1]);
    Expr sum(graph, Graph::zero);
    for (std::size_t i = 0; i < node.arity; ++i) {
        if (change[i] != Graph::zero && partial(graph, id, i) != Graph::zero) {
            sum = sum + Term(graph, id, i, {graph, change[i]});
        }
    }
    return sum.id;
}

auto rule_for(Overflow overflow) {
    return overflow == Overflow::Saturates ? chain_rule<saturating_term> : chain_rule<term>;
}

}  // namespace

Nodes change_along(Graph& graph, std::span<const NodeId> roots, const Direction& direction, Overflow overflow) {
    constexpr std::array unchanged{Graph::zero, Graph::zero, Graph::zero};
    const Subgraph part = graph.subgraph(roots);
    Nodes changes(part.nodes.size(), Graph::zero);
    for (std::size_t at = 0; at < changes.size(); ++at) {
        const Node node = graph[part.nodes[at]];
        auto change = unchanged;
        for (std::size_t i = 0; i < node.arity; ++i) change[i] = changes[part.operands[at][i]];
        if (node.op == Op::Variable) changes[at] = seed(direction, node);
        if (change != unchanged) changes[at] = rule_for(overflow)(graph, part.nodes[at], change);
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
                              std::size_t first_direction, Overflow overflow) {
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
    return gradients_of(graph, roots, reads(Space::State) | reads(Space::Parameter), gradient_of, rule_for(overflow));
}

}  // namespace odec::compiler
