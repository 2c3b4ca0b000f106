#include "compiler/symbolic/scales.hpp"

#include <algorithm>
#include <limits>

#include "compiler/symbolic/derivatives.hpp"
#include "compiler/symbolic/expr.hpp"

namespace odec::compiler {
namespace {

Expr size_of(Expr a) { return apply(Op::Abs, a); }

/// The operand that, by changing enough, takes a function from one plateau to another.
NodeId steep_operand(const Graph& graph, const Node& node) {
    switch (node.op) {
        case Op::Exp:
        case Op::Expm1:
        case Op::Tanh:
        case Op::Cosh:
        case Op::Erf:
        case Op::Erfc:
        case Op::Atan: return node.operand[0];
        case Op::Div: return node.operand[1];
        case Op::Pow: return graph.is_invariant(node.operand[0]) ? node.operand[1] : node.operand[0];
        default: return no_node;
    }
}

}  // namespace

Nodes magnitudes(Graph& graph, std::span<const NodeId> roots) {
    return graph.rewrite(graph.subgraph(roots), [&](NodeId id, const std::array<NodeId, 3>& sizes) {
        const Node node = graph[id];
        const Expr a(graph, sizes[0]);
        const Expr b(graph, sizes[1]);
        if (node.op >= Op::Less && node.op <= Op::Not) return Graph::one;
        switch (node.op) {
            case Op::Heav:
            case Op::Sign: return Graph::one;
            case Op::Add:
            case Op::Sub: return (a + b).id;
            case Op::Neg:
            case Op::Abs: return a.id;
            case Op::Mul: return (a * b).id;
            case Op::Div: return (a / size_of({graph, node.operand[1]})).id;
            case Op::Select: return graph.make(Op::Max, sizes[1], sizes[2]);
            case Op::Min:
            case Op::Max: return apply(Op::Max, a, b).id;
            default: break;
        }
        // A function passes on the rounding of its argument: sin(pi) is no tiny quantity.
        const Expr own = size_of({graph, id});
        return node.arity == 1 ? apply(Op::Max, own, size_of({graph, partial(graph, id, 0)}) * a).id : own.id;
    });
}

NodeId pulse_step_limit(Graph& graph, std::span<const NodeId> rates) {
    const Subgraph part = graph.subgraph(rates, [&](NodeId id) { return !graph.depends_on(id, Space::Clock); });
    Nodes arguments;
    std::vector<bool> is_relative;
    for (const NodeId id : part.nodes) {
        const NodeId argument = steep_operand(graph, graph[id]);
        if (argument == no_node || !graph.depends_on(argument, Space::Clock) ||
            graph.depends_on(argument, Space::State))
            continue;
        const bool is_base = graph[id].op == Op::Pow && argument == graph[id].operand[0];
        // A root, or a low power, has no plateau.
        if (is_base && std::abs(graph.value_of(graph[id].operand[1]).value_or(0)) < 8) continue;
        arguments.push_back(argument);
        is_relative.push_back(graph[id].op == Op::Div);
    }
    if (arguments.empty()) return no_node;
    const Nodes slopes = total_derivative(graph, arguments, {});
    const Nodes bends = total_derivative(graph, slopes, {});
    Expr limit(graph, graph.constant(std::numeric_limits<double>::max()));
    for (std::size_t i = 0; i < arguments.size(); ++i) {
        // Far out on a plateau the argument may halve in a step, so the pulse is reached in a few.
        const Expr half = 0.5 * size_of({graph, arguments[i]});
        const Expr change = is_relative[i] ? half : apply(Op::Max, half, half.number(1));
        limit = apply(Op::Min, limit, change / size_of({graph, slopes[i]}));
        limit = apply(Op::Min, limit, apply(Op::Sqrt, 2 * change / size_of({graph, bends[i]})));
    }
    return limit.id;
}

}  // namespace odec::compiler
