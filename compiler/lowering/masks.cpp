// Three-valued logic, with 0 absorbing an unknown factor.
#include "compiler/lowering/masks.hpp"

#include "compiler/symbolic/builtins.hpp"

namespace odec::compiler {
namespace {

/// A truth value that is computed in the run.
struct Truth {
    Graph* graph = nullptr;
    NodeId id = Graph::zero;
};

Truth operator||(Truth a, Truth b) {
    if (a.id == Graph::zero || a.id == b.id) return b;
    return b.id == Graph::zero ? a : Truth{a.graph, a.graph->make(Op::Or, a.id, b.id)};
}

Truth operator&&(Truth a, Truth b) {
    if (a.id == Graph::one || a.id == b.id) return b;
    return b.id == Graph::one ? a : Truth{a.graph, a.graph->make(Op::And, a.id, b.id)};
}

Truth operator!(Truth a) { return {a.graph, a.graph->make(Op::Not, a.id)}; }

Truth choose(Truth condition, Truth a, Truth b) {
    return {a.graph, a.graph->make(Op::Select, condition.id, a.id, b.id)};
}

struct Knowledge {
    Truth value;
    bool is_constant;  ///< Between crossings and events.
    Truth is_unknown;
    Truth is_zero;  ///< Whatever the unknown modes are, and throughout.

    [[nodiscard]] Truth is_true() const { return is_constant ? !is_unknown && !is_zero : Truth{value.graph}; }
};

void absorb(Op op, const std::array<const Knowledge*, 3>& operands, Knowledge& result) {
    const Knowledge& a = *operands[0];
    switch (op) {
        case Op::Add:
        case Op::Sub: result.is_zero = a.is_zero && operands[1]->is_zero; break;
        case Op::Mul:
        case Op::And: result.is_zero = a.is_zero || operands[1]->is_zero; break;
        case Op::Div: result.is_zero = a.is_zero; break;
        case Op::Or: result.is_unknown = result.is_unknown && !(a.is_true() || operands[1]->is_true()); break;
        case Op::Select: {
            const Knowledge& first = *operands[1];
            const Knowledge& second = *operands[2];
            result.is_zero = first.is_zero && second.is_zero;
            if (!a.is_constant) break;
            result.is_unknown = a.is_unknown || choose(a.value, first.is_unknown, second.is_unknown);
            result.is_zero = result.is_zero || (!a.is_unknown && choose(a.value, first.is_zero, second.is_zero));
            break;
        }
        default:
            if (op != Op::Native && builtin(op).arity == 1 && builtin(op).value(0, 0, 0) == 0)
                result.is_zero = a.is_zero;
    }
    result.is_unknown = result.is_unknown && !result.is_zero;
}

}  // namespace

Nodes depends_on_unknown(Graph& graph, const Switched& switched, const Nodes& roots, const Nodes& unknown) {
    const Subgraph part = graph.subgraph(roots, [&](NodeId id) { return graph.is_invariant(id); });
    const Truth never{&graph};
    std::vector<Knowledge> known(part.nodes.size());
    for (std::size_t at = 0; at < known.size(); ++at) {
        const Node node = graph[part.nodes[at]];
        Knowledge& result = known[at] = {{&graph, part.nodes[at]}, true, never, never};
        if (node.op == Op::Variable) {
            result.is_constant =
                node.space == Space::State ? switched.is_constant[node.index] : node.space != Space::Clock;
            if (node.space == Space::Mode && node.index < unknown.size()) result.is_unknown.id = unknown[node.index];
        }
        // Neither has one value to go by.
        if (node.op == Op::Join || graph.is_in_loop(part.nodes[at])) result.is_constant = false;
        std::array<const Knowledge*, 3> operands{};
        for (std::size_t i = 0; i < operands.size() && part.operands[at][i] != no_node; ++i) {
            operands[i] = &known[part.operands[at][i]];
            result.is_constant = result.is_constant && operands[i]->is_constant;
            result.is_unknown = result.is_unknown || operands[i]->is_unknown;
        }
        if (operands[0] != nullptr) absorb(node.op, operands, result);
        if (result.is_constant) result.is_zero = result.is_zero || (!result.is_unknown && !result.value);
    }
    Nodes results;
    for (const std::uint32_t root : part.roots) results.push_back(known[root].is_unknown.id);
    return results;
}

}  // namespace odec::compiler
