#include "compiler/symbolic/regroup.hpp"

#include "compiler/symbolic/expr.hpp"

namespace odec::compiler {

Nodes pull_out_factors(Graph& graph, std::span<const NodeId> roots) {
    struct Scaled {
        Expr factor, core;
    };
    const Subgraph part = graph.subgraph(roots, [&](NodeId id) { return graph.is_invariant(id); });
    const Expr one(graph, Graph::one);
    std::vector<Scaled> split;
    return graph.rewrite(part, [&](NodeId id, const std::array<NodeId, 3>& operands) {
        const Op op = graph[id].op;
        const auto operand = [&](std::size_t i) { return split[part.operands[split.size()][i]]; };
        Scaled result{one, {graph, id}};
        if (graph.is_invariant(id)) {
            std::swap(result.factor, result.core);
        } else if (op == Op::Mul) {
            result = {operand(0).factor * operand(1).factor, operand(0).core * operand(1).core};
        } else if (op == Op::Div) {
            result = {operand(0).factor / operand(1).factor, operand(0).core / operand(1).core};
        } else if (op == Op::Neg) {
            result = {-operand(0).factor, operand(0).core};
        } else if (op == Op::Sub && graph[operands[0]].op == Op::Variable && graph[operands[1]].op == Op::Variable &&
                   operands[0] < operands[1]) {
            result = {-one, {graph, graph.make(Op::Sub, operands[1], operands[0])}};
        } else {
            result.core.id = graph.remake(id, operands);
        }
        split.push_back(result);
        return (result.factor * result.core).id;
    });
}

Nodes hoist_signs(Graph& graph, std::span<const NodeId> roots) {
    const Subgraph part = graph.subgraph(roots, [&](NodeId id) { return graph.is_invariant(id); });
    return graph.rewrite(part, [&](NodeId id, const std::array<NodeId, 3>& operands) {
        if (graph[id].op != Op::Sub || graph.is_invariant(id) || graph[operands[0]].op != Op::Neg) return no_node;
        return graph.make(Op::Neg, graph.make(Op::Add, graph[operands[0]].operand[0], operands[1]));
    });
}

Nodes share_reciprocals(Graph& graph, std::span<const NodeId> roots) {
    const Subgraph part = graph.subgraph(roots, [&](NodeId id) { return graph.is_invariant(id); });
    std::vector<int> quotients(part.nodes.size());
    bool has_any = false;
    for (std::size_t at = 0; at < quotients.size(); ++at) {
        if (graph[part.nodes[at]].op != Op::Div || part.operands[at][1] == no_node) continue;
        ++quotients[part.operands[at][1]];
        has_any = true;
    }
    if (!has_any) return {roots.begin(), roots.end()};
    std::size_t at = 0;
    return graph.rewrite(part, [&](NodeId id, const std::array<NodeId, 3>& operands) {
        const std::uint32_t divisor = part.operands[at++][1];
        if (graph[id].op != Op::Div || divisor == no_node) return no_node;
        const bool pays = graph.is_invariant(operands[1]) || quotients[divisor] > 1;
        return pays ? (Expr(graph, operands[0]) * (1 / Expr(graph, operands[1]))).id : no_node;
    });
}

}  // namespace odec::compiler
