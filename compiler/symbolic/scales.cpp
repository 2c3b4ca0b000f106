#include "compiler/symbolic/scales.hpp"

#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/derivatives.hpp"
#include "compiler/symbolic/expr.hpp"

namespace odec::compiler {

Nodes magnitudes(Graph& graph, std::span<const NodeId> roots, const std::function<NodeId(NodeId)>& known) {
    return graph.rewrite(graph.subgraph(roots), [&](NodeId id, const std::array<NodeId, 3>& sizes) {
        if (const NodeId given = known ? known(id) : no_node; given != no_node) return given;
        const Node node = graph[id];
        const Expr a(graph, sizes[0]);
        const Expr b(graph, sizes[1]);
        if (has_trait(node.op, Trait::Logical)) return Graph::one;
        switch (node.op) {
            case Op::Heav:
            case Op::Sign: return Graph::one;
            case Op::Add:
            case Op::Sub: return (a + b).id;
            case Op::Neg:
            case Op::Abs: return a.id;
            case Op::Mul: return (a * b).id;
            case Op::Div: return (a / size_of({graph, node.operand[1]})).id;
            case Op::Join: return graph.make(Op::Join, a.id, b.id, node.operand[2]);
            case Op::Lookup:
            case Op::Total: return graph.make(node.op, a.id, node.operand[1], node.operand[2]);
            case Op::Select:
                // A term that a sum leaves out need not exist.
                if (graph[node.operand[0]].reads == reads(Space::Counter))
                    return graph.make(Op::Select, node.operand[0], sizes[1], sizes[2]);
                return graph.make(Op::Max, sizes[1], sizes[2]);
            case Op::Min:
            case Op::Max: return apply(Op::Max, a, b).id;
            default: break;
        }
        // A function passes on the rounding of its argument: sin(pi) is no tiny quantity.
        const Expr own = size_of({graph, id});
        if (node.arity != 1) return own.id;
        return apply(Op::Max, own, size_of({graph, partial(graph, id, 0)}) * a).id;
    });
}

Nodes roundings(Graph& graph, std::span<const NodeId> roots) {
    // Past this the first order means nothing: beside a pole, or in the sine of a huge angle, any value would pass.
    constexpr double most_magnified = 1e8;
    // The results also carry tolerances, and t has no error but its rounding.
    constexpr double weight_of_time = 1e-6;
    return graph.rewrite(graph.subgraph(roots), [&](NodeId id, const std::array<NodeId, 3>& errors) {
        const Node node = graph[id];
        if (node.op == Op::Variable && node.space == Space::Clock) return (weight_of_time * size_of({graph, id})).id;
        if (node.op == Op::Join) return graph.make(Op::Join, errors[0], errors[1], node.operand[2]);
        if (has_trait(node.op, Trait::OfSums)) return graph.make(node.op, errors[0], node.operand[1], node.operand[2]);
        if (!graph.depends_on(id, Space::State) && node.arity == 0) return Graph::zero;
        if (has_trait(node.op, Trait::Stepwise)) return Graph::zero;
        if (node.op == Op::Select) return graph.make(Op::Select, node.operand[0], errors[1], errors[2]);
        if (node.op == Op::Neg || node.op == Op::Abs) return errors[0];
        const Expr own = size_of(Expr(graph, id));
        const bool is_rational = has_trait(node.op, Trait::Rational);
        Expr sum = own;
        for (std::size_t i = 0; i < node.arity && node.op != Op::Native; ++i) {
            if (errors[i] == Graph::zero) continue;
            const Expr error(graph, errors[i]);
            Expr passed = size_of(Expr(graph, partial(graph, id, i))) * error;
            if (!is_rational || (node.op == Op::Div && i == 1)) {
                const Expr bound = most_magnified * (is_rational ? own : own + apply(Op::Min, error, own.number(1)));
                passed = select(passed < bound, passed, select(bound < passed, bound, own));
            }
            sum = sum + passed;
        }
        return sum.id;
    });
}

}  // namespace odec::compiler
