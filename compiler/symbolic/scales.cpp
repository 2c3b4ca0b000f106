#include "compiler/symbolic/scales.hpp"

#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/derivatives.hpp"
#include "compiler/symbolic/expr.hpp"

namespace odec::compiler {

Nodes magnitudes(Graph& graph, std::span<const NodeId> roots, bool are_bounded) {
    return graph.rewrite(graph.subgraph(roots), [&](NodeId id, const std::array<NodeId, 3>& sizes) {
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
        Expr passed = size_of({graph, partial(graph, id, 0)}) * a;
        if (are_bounded) {
            const Expr bound = apply(Op::Max, own, own.number(1)) * apply(Op::Max, a, a.number(1));
            passed = select(passed < bound, passed, bound);
        }
        return apply(Op::Max, own, passed).id;
    });
}

}  // namespace odec::compiler
