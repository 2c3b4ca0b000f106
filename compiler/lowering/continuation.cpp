#include "compiler/lowering/continuation.hpp"

#include <algorithm>
#include <limits>
#include <numbers>

#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/derivatives.hpp"

namespace odec::compiler {
namespace {

using Kind = runtime::Switch::Kind;

NodeId either(Graph& graph, NodeId a, NodeId b) {
    if (a == Graph::zero || a == b) return b;
    return b == Graph::zero ? a : graph.make(Op::Or, a, b);
}

Expr has_crossed(Kind kind, Expr g, Expr mode) {
    if (kind == Kind::Piece) return g.number(0);
    if (kind != Kind::Floor) return apply(Op::Not, apply(Op::Equal, mode_at(kind, g), mode));
    // a − b⌊a/b⌋ can leave [0, b) by rounding while a/b has not passed a whole number.
    const Expr rounding = 8 * std::numeric_limits<double>::epsilon() * size_of(g);
    return apply(Op::Or, g <= mode + rounding, mode + 1 <= g + rounding);
}

std::size_t limited_operand(Op op) { return op == Op::BesselY ? 1 : 0; }

/// The mirror image of an argument in the edge of its domain. A constant would not do: a step that saw nothing but
/// that constant would pass its error test, however much lay before the crossing.
Expr mirrored(Op op, Expr a, Expr exponent, Expr is_crossed) {
    // Keeps a logarithm finite on the edge itself.
    constexpr double least = std::numeric_limits<double>::min();
    const auto where = [&](Expr is_outside, Expr image) {
        return select(apply(Op::And, is_crossed, is_outside), image, a);
    };
    switch (op) {
        case Op::Asin:
        case Op::Acos:
        case Op::Atanh: return where(1 < size_of(a), 1 / a);
        case Op::Acosh: return where(a < 1, 2 - a);
        case Op::Log1p: return where(a < -1, -2 - a);
        case Op::Pow: return where(apply(Op::And, a < 0, apply(Op::Floor, exponent) < exponent), -a);
        case Op::Sqrt: return where(a < 0, -a);
        default: return where(a <= 0, least - a);
    }
}

class Continuation {
public:
    Continuation(Graph& graph, const Switched& switched, const Subgraph& part)
        : graph_(graph), part_(part), fed_(part.nodes.size(), Graph::zero), selected_(fed_) {
        for (std::size_t at = 0; at < fed_.size(); ++at) {
            const Node node = graph[part.nodes[at]];
            if (node.op == Op::Variable && node.space == Space::Mode) {
                const Expr g(graph, switched.functions[node.index]);
                fed_[at] = has_crossed(switched.switches[node.index].kind, g, {graph, part.nodes[at]}).id;
            }
            for (const std::uint32_t operand : part.operands[at]) {
                if (operand != no_node) fed_[at] = either(graph, fed_[at], fed_[operand]);
            }
        }
        for (std::size_t at = fed_.size(); at-- > 0;) {
            const auto& operands = part.operands[at];
            const bool selects = graph[part.nodes[at]].op == Op::Select;
            for (std::size_t i = 0; i < operands.size() && operands[i] != no_node; ++i) {
                const NodeId own = selects && i > 0 ? fed_[operands[0]] : Graph::zero;
                selected_[operands[i]] = either(graph, selected_[operands[i]], either(graph, selected_[at], own));
            }
        }
        find_slopes();
    }

    Nodes run() {
        std::size_t next = 0;
        return graph_.rewrite(part_, [&](NodeId id, const std::array<NodeId, 3>& operands) {
            const std::size_t at = next++;
            const bool is_guarded = fed_[at] != Graph::zero || selected_[at] != Graph::zero;
            return is_guarded && has_branch_point(graph_, id) ? continued(at, operands) : no_node;
        });
    }

private:
    [[nodiscard]] bool is_fed_root(std::size_t at) const {
        const Op op = graph_[part_.nodes[at]].op;
        return (op == Op::Sqrt || op == Op::Cbrt || op == Op::Pow) && has_branch_point(graph_, part_.nodes[at]) &&
               fed_[part_.operands[at][0]] != Graph::zero;
    }

    /// Of the arguments of roots, in a direction that has no relation to the model.
    void find_slopes() {
        Nodes arguments(fed_.size(), Graph::zero);
        for (std::size_t at = 0; at < arguments.size(); ++at) {
            if (is_fed_root(at)) arguments[at] = graph_[part_.nodes[at]].operand[0];
        }
        slopes_ = directional_derivative(graph_, arguments, [&](Space space, std::size_t index) {
            if (space == Space::State) return graph_.constant(1 / (std::numbers::pi + static_cast<double>(index)));
            return space == Space::Clock ? Graph::one : Graph::zero;
        });
    }

    NodeId continued(std::size_t at, std::array<NodeId, 3> operands) {
        const NodeId id = part_.nodes[at];
        const Op op = graph_[id].op;
        const Expr is_crossed(graph_, either(graph_, fed_[at], selected_[at]));
        const Expr a(graph_, operands[limited_operand(op)]);
        if (has_trait(op, Trait::LimitedDomain) && op != Op::Native)
            operands[limited_operand(op)] = mirrored(op, a, {graph_, operands[1]}, is_crossed).id;
        const Expr value(graph_, graph_.remake(id, operands));
        // The domain of a host's function is not known.
        if (op == Op::Native) return select(apply(Op::And, is_crossed, is_undefined(value)), a.number(0), value).id;
        if (!is_fed_root(at)) return value.id;
        // On a branch that is 0 throughout, as of max(0, u), the chain rule would give ∞ · 0.
        operands[0] = Graph::zero;
        const Expr is_flat = apply(Op::And, apply(Op::Not, a), apply(Op::Not, {graph_, slopes_[at]}));
        return select(is_flat, {graph_, graph_.remake(id, operands)}, value).id;
    }

    static Expr is_undefined(Expr value) { return apply(Op::Not, apply(Op::Equal, value, value)); }

    Graph& graph_;
    const Subgraph& part_;
    Nodes fed_;       // For each node: whether a switch that it reads has been crossed.
    Nodes selected_;  // The same for a switch that selects it.
    Nodes slopes_;
};

}  // namespace

bool has_branch_point(const Graph& graph, NodeId id) {
    const Node node = graph[id];
    return (has_trait(node.op, Trait::LimitedDomain) || graph.calls(id, Native::Role::Host) || node.op == Op::Cbrt ||
            node.op == Op::Hypot) &&
           (graph.varies(node.operand[0]) || (node.op != Op::Pow && graph.varies(id)));
}

void continue_branches(Graph& graph, Switched& switched) {
    Nodes roots = switched.rates;
    roots.insert(roots.end(), switched.functions.begin(), switched.functions.end());
    const Subgraph part = graph.subgraph(roots, [&](NodeId id) { return graph.is_invariant(id); });
    if (std::ranges::none_of(part.nodes, [&](NodeId id) { return has_branch_point(graph, id); })) return;
    roots = Continuation(graph, switched, part).run();
    const auto first_function = roots.begin() + std::ssize(switched.rates);
    switched.rates.assign(roots.begin(), first_function);
    switched.functions.assign(first_function, roots.end());
}

}  // namespace odec::compiler
