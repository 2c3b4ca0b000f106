#include "compiler/symbolic/removable.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/derivatives.hpp"

namespace odec::compiler {
namespace {

constexpr std::size_t max_factors = 16;
constexpr std::size_t max_affine_size = 64;
constexpr int series_terms = 12;
using Series = std::array<double, series_terms>;

/// A product, as the factors above and below the bar.
struct Fraction {
    std::array<Nodes, 2> sides;

    void add(Graph& graph, NodeId id, std::size_t side, std::size_t depth = 0) {
        const Node node = graph[id];
        const bool may_split = !graph.is_invariant(id) && depth + sides[0].size() + sides[1].size() < max_factors;
        if (may_split && (node.op == Op::Mul || node.op == Op::Div)) {
            add(graph, node.operand[0], side, depth + 1);
            add(graph, node.operand[1], node.op == Op::Mul ? side : 1 - side, depth + 1);
        } else if (may_split && node.op == Op::Neg) {
            sides[0].push_back(graph.constant(-1));
            add(graph, node.operand[0], side, depth + 1);
        } else {
            sides[side].push_back(id);
        }
    }

    NodeId join(Graph& graph) const {
        std::array<Expr, 2> products{Expr(graph, Graph::one), Expr(graph, Graph::one)};
        for (std::size_t side = 0; side < 2; ++side) {
            for (const NodeId factor : sides[side]) products[side] = products[side] * Expr(graph, factor);
        }
        return (products[0] / products[1]).id;
    }
};

/// A factor scale·g(u) with g(0) = 0 and g′(0) = 1.
struct Vanishing {
    Op g;
    NodeId u;
    NodeId scale;
};

std::optional<Vanishing> as_vanishing(Graph& graph, NodeId id) {
    const Node node = graph[id];
    const Node first = node.arity > 0 ? graph[node.operand[0]] : Node{};
    switch (node.op) {
        case Op::Expm1:
        case Op::Log1p:
        case Op::Sin:
        case Op::Sinh:
        case Op::Tan:
        case Op::Tanh: return Vanishing{node.op, node.operand[0], Graph::one};
        case Op::Log:
            if (first.op != Op::Add || first.operand[0] != Graph::one) return std::nullopt;
            return Vanishing{Op::Log1p, first.operand[1], Graph::one};
        case Op::Add:
        case Op::Sub: break;
        default: return std::nullopt;
    }
    // c·eᵘ − c, in either order and with any signs.
    for (std::size_t which = 0; which < 2; ++which) {
        Fraction term;
        term.add(graph, node.operand[which], 0);
        Nodes& above = term.sides[0];
        const auto growth = std::ranges::find_if(above, [&](NodeId factor) { return !graph.is_invariant(factor); });
        if (growth == above.end()) continue;
        const Node power = graph[*growth];
        if (power.op != Op::Exp && (power.op != Op::Pow || !graph.is_invariant(power.operand[0]))) continue;
        above.erase(growth);
        const Expr c(graph, term.join(graph));
        if ((node.op == Op::Sub ? c : -c).id != node.operand[1 - which]) continue;
        const Expr base(graph, power.operand[0]);
        const Expr u = power.op == Op::Exp ? base : Expr(graph, power.operand[1]) * apply(Op::Log, base);
        return Vanishing{Op::Expm1, u.id, (node.op == Op::Sub && which == 1 ? -c : c).id};
    }
    return std::nullopt;
}

Series reciprocal(const Series& a) {
    Series r{1 / a[0]};
    for (std::size_t k = 1; k < r.size(); ++k) {
        for (std::size_t j = 1; j <= k; ++j) r[k] -= a[j] * r[k - j] / a[0];
    }
    return r;
}

/// The series of g(u)/u.
Series series_of(Op g) {
    const bool circular = g == Op::Sin || g == Op::Tan;
    Series sine{};
    Series cosine{};
    Series result{};
    double factorial = 1;
    for (std::size_t k = 0; k < result.size(); ++k) {
        const double sign = circular && k % 4 == 2 ? -1 : 1;
        const auto next = static_cast<double>(k + 1);
        cosine[k] = k % 2 == 0 ? sign / factorial : 0;
        sine[k] = cosine[k] / next;
        factorial *= next;
        result[k] = g == Op::Log1p ? (k % 2 == 0 ? 1 : -1) / next : 1 / factorial;
    }
    if (g == Op::Expm1 || g == Op::Log1p) return result;
    if (g == Op::Sin || g == Op::Sinh) return sine;
    const Series secant = reciprocal(cosine);
    result = {};
    for (std::size_t k = 0; k < result.size(); ++k) {
        for (std::size_t j = 0; j <= k; ++j) result[k] += sine[j] * secant[k - j];
    }
    return result;
}

/// g(u)/u, or its reciprocal.
Expr safe_quotient(Op g, Expr u, bool inverted) {
    // Within this the series is exact to rounding; outside it the quotient's third derivative keeps ten digits.
    const double radius = g == Op::Log1p ? 0.04 : g == Op::Expm1 ? 0.125 : 0.07;
    const Series series = inverted ? reciprocal(series_of(g)) : series_of(g);
    Expr sum = u.number(0);
    for (std::size_t k = series.size(); k-- > 0;) sum = sum * u + (std::abs(series[k]) < 1e-15 ? 0 : series[k]);
    return select(apply(Op::NearZero, u, u.number(radius)), sum, inverted ? u / apply(g, u) : apply(g, u) / u);
}

/// The values of two expressions at an arbitrary point, which `seed` picks.
std::array<double, 2> sample(Graph& graph, const Subgraph& pair, std::uint32_t seed) {
    std::vector<double> values(pair.nodes.size());
    for (std::size_t at = 0; at < values.size(); ++at) {
        const Node node = graph[pair.nodes[at]];
        const auto operand = [&](std::size_t i) { return i < node.arity ? values[pair.operands[at][i]] : 0; };
        if (const auto value = graph.value_of(pair.nodes[at])) {
            values[at] = *value;
        } else if (pair.operands[at][0] == no_node || node.op == Op::Native) {
            values[at] = 1.5 + std::sin(12.9898 * pair.nodes[at] + 78.233 * seed);
        } else {
            values[at] = builtin(node.op).value(operand(0), operand(1), operand(2));
        }
    }
    return {values[pair.roots[0]], values[pair.roots[1]]};
}

/// r such that v = r·w, if both are affine and it holds whatever the parameters: 0.1·V + 4 against V + 40, say.
std::optional<NodeId> ratio_between(Graph& graph, NodeId v, NodeId w) {
    if (v == w) return Graph::one;
    if (graph.is_invariant(v) || graph.is_invariant(w)) return std::nullopt;
    std::size_t size = 0;
    const Subgraph pair = graph.subgraph(std::array{v, w}, [&](NodeId) { return ++size > max_affine_size; });
    if (size > max_affine_size) return std::nullopt;
    const auto variable = std::ranges::find_if(
        pair.nodes, [&](NodeId id) { return graph[id].op == Op::Variable && !graph.is_invariant(id); });
    const Node along = graph[*variable];
    const Nodes slopes = directional_derivative(graph, std::array{v, w}, [&](Space space, std::size_t index) {
        return space == along.space && index == along.index ? Graph::one : Graph::zero;
    });
    if (std::ranges::any_of(slopes, [&](NodeId id) { return id == Graph::zero || !graph.is_invariant(id); })) {
        return std::nullopt;
    }
    const bool is_smooth = std::ranges::none_of(
        pair.nodes, [&](NodeId id) { return !graph.is_invariant(id) && !has_trait(graph[id].op, Trait::Rational); });
    const Expr ratio = Expr(graph, slopes[0]) / Expr(graph, slopes[1]);
    const Subgraph claim = graph.subgraph(std::array{v, (ratio * Expr(graph, w)).id});
    for (std::uint32_t seed = 1; seed <= 4; ++seed) {
        const auto [left, right] = sample(graph, claim, seed);
        if (!is_smooth || !(std::abs(left - right) <= 1e-13 * std::abs(left))) return std::nullopt;
    }
    return ratio.id;
}

/// Cancels the vanishing factor number `which` of `side` against a factor of the other side.
bool cancel(Graph& graph, Fraction& product, std::size_t side, std::size_t which) {
    const auto factor = as_vanishing(graph, product.sides[side][which]);
    if (!factor || graph.is_invariant(factor->u)) return false;
    Fraction argument;
    argument.add(graph, factor->u, 0);
    for (NodeId& partner : product.sides[1 - side]) {
        for (NodeId& piece : argument.sides[0]) {
            const auto ratio = ratio_between(graph, partner, piece);
            if (!ratio) continue;
            partner = *ratio;
            piece = Graph::one;
            product.sides[side][which] = factor->scale;
            product.add(graph, argument.join(graph), side);
            product.sides[0].push_back(safe_quotient(factor->g, {graph, factor->u}, side == 1).id);
            return true;
        }
    }
    return false;
}

/// 1 − cos u is 2 sin²(u/2), which has two vanishing factors.
void halve_cosines(Graph& graph, Nodes& factors) {
    for (std::size_t i = 0, count = factors.size(); i < count; ++i) {
        const Node node = graph[factors[i]];
        const std::size_t one = node.operand[0] == Graph::one ? 0 : 1;
        if (node.op != Op::Sub || node.operand[one] != Graph::one || graph[node.operand[1 - one]].op != Op::Cos)
            continue;
        const Expr sine = apply(Op::Sin, 0.5 * Expr(graph, graph[node.operand[1 - one]].operand[0]));
        factors[i] = graph.constant(one == 0 ? 2 : -2);
        factors.insert(factors.end(), 2, sine.id);
    }
}

/// u/|u| and |u|/u are sign(u), which has a value at 0 and is located as a switch.
bool cancel_size(Graph& graph, Fraction& product, std::size_t side, std::size_t which) {
    const Node node = graph[product.sides[side][which]];
    if (node.op != Op::Abs && node.op != Op::Sqrt) return false;
    const Node inner = graph[node.operand[0]];
    if (node.op == Op::Sqrt && (inner.op != Op::Mul || inner.operand[0] != inner.operand[1])) return false;
    const NodeId u = node.op == Op::Abs ? node.operand[0] : inner.operand[0];
    if (graph.is_invariant(u)) return false;
    for (NodeId& partner : product.sides[1 - side]) {
        if (const auto ratio = ratio_between(graph, partner, u)) {
            partner = *ratio;
            product.sides[side][which] = Graph::one;
            product.sides[0].push_back(graph.make(Op::Sign, u));
            return true;
        }
    }
    return false;
}

NodeId resolve_product(Graph& graph, NodeId id) {
    Fraction product;
    product.add(graph, id, 0);
    if (std::ranges::all_of(product.sides[1], [&](NodeId factor) { return graph.is_invariant(factor); })) return id;
    for (Nodes& factors : product.sides) halve_cosines(graph, factors);
    bool changed = false;
    for (const std::size_t side : {1U, 0U}) {
        for (std::size_t i = 0, count = product.sides[side].size(); i < count; ++i) {
            changed = cancel(graph, product, side, i) || cancel_size(graph, product, side, i) || changed;
        }
    }
    return changed ? product.join(graph) : id;
}

}  // namespace

Nodes resolve_removable(Graph& graph, std::span<const NodeId> roots) {
    const Subgraph part = graph.subgraph(roots, [&](NodeId id) { return graph.is_invariant(id); });
    const bool may_vanish = std::ranges::any_of(part.nodes, [&](NodeId id) {
        const Op op = graph[id].op;
        return has_trait(op, Trait::Elementary) || op == Op::Abs;
    });
    const bool has_power = std::ranges::any_of(
        part.nodes, [&](NodeId id) { return graph[id].op == Op::Pow && graph.is_invariant(graph[id].operand[0]); });
    if (!may_vanish && !has_power) return {roots.begin(), roots.end()};
    return graph.rewrite(part, [&](NodeId id, const std::array<NodeId, 3>& operands) {
        const Op op = graph[id].op;
        if ((op != Op::Mul && op != Op::Div) || graph.is_invariant(id)) return no_node;
        return resolve_product(graph, graph.remake(id, operands));
    });
}

}  // namespace odec::compiler
