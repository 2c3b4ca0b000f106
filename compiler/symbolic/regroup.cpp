#include "compiler/symbolic/regroup.hpp"

#include <algorithm>

#include "compiler/symbolic/expr.hpp"

namespace odec::compiler {
namespace {

Subgraph varying_terms(Graph& graph, std::span<const NodeId> roots) {
    return graph.subgraph(roots, [&](NodeId id) { return graph.is_invariant(id); });
}

/// Leaves alone the quotients that `is_kept` marks.
Nodes use_reciprocals(Graph& graph, const Subgraph& part, const std::vector<bool>& is_kept) {
    const auto may_change = [&](std::size_t at) {
        return graph[part.nodes[at]].op == Op::Div && part.operands[at][1] != no_node && !is_kept[at];
    };
    std::vector<int> quotients(part.nodes.size());
    for (std::size_t at = 0; at < quotients.size(); ++at) {
        if (may_change(at)) ++quotients[part.operands[at][1]];
    }
    std::size_t next = 0;
    return graph.rewrite(part, [&](NodeId, const std::array<NodeId, 3>& operands) {
        const std::size_t at = next++;
        if (!may_change(at)) return no_node;
        const bool pays = graph.is_invariant(operands[1]) || quotients[part.operands[at][1]] > 1;
        return pays ? (Expr(graph, operands[0]) * (1 / Expr(graph, operands[1]))).id : no_node;
    });
}

}  // namespace

Nodes pull_out_factors(Graph& graph, std::span<const NodeId> roots) {
    struct Scaled {
        Expr factor, core;
    };
    const Subgraph part = varying_terms(graph, roots);
    const Expr one(graph, Graph::one);
    std::vector<Scaled> split;
    return graph.rewrite(part, [&](NodeId id, const std::array<NodeId, 3>& operands) {
        const Op op = graph[id].op;
        const auto operand = [&](std::size_t i) { return split[part.operands[split.size()][i]]; };
        Scaled result{one, {graph, id}};
        if (graph.is_invariant(id)) {
            std::swap(result.factor, result.core);
        } else if (op == Op::Mul) {
            const std::size_t first = graph.is_swapped(id) ? 1 : 0;
            result = {operand(0).factor * operand(1).factor, operand(first).core * operand(1 - first).core};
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
    const Subgraph part = varying_terms(graph, roots);
    return graph.rewrite(part, [&](NodeId id, const std::array<NodeId, 3>& operands) {
        if (graph[id].op != Op::Sub || graph.is_invariant(id) || graph[operands[0]].op != Op::Neg) return no_node;
        return graph.make(Op::Neg, graph.make(Op::Add, graph[operands[0]].operand[0], operands[1]));
    });
}

Nodes share_reciprocals(Graph& graph, std::span<const NodeId> roots) {
    const Subgraph part = varying_terms(graph, roots);
    std::vector<bool> may_cancel(part.nodes.size());
    for (std::size_t at = may_cancel.size(); at-- > 0;) {
        const Op op = graph[part.nodes[at]].op;
        if (!may_cancel[at] && (op == Op::Mul || op == Op::Div || op == Op::Neg)) continue;
        for (const std::uint32_t operand : part.operands[at]) {
            if (operand != no_node) may_cancel[operand] = true;
        }
    }
    return use_reciprocals(graph, part, may_cancel);
}

bool saves_much(Graph& graph, std::span<const NodeId> written, std::span<const NodeId> regrouped) {
    constexpr std::size_t least_saving = 64;
    constexpr std::size_t division_cost = 4;
    // In a loop of vectors, the rest of a term hides behind its divisions.
    constexpr std::size_t looped_division_cost = 16;
    const auto cost = [&](std::span<const NodeId> roots) {
        const Subgraph part = varying_terms(graph, roots);
        std::size_t total = 0;
        for (std::size_t at = 0; at < part.nodes.size(); ++at) {
            const Node node = graph[part.nodes[at]];
            if (part.operands[at][0] == no_node) continue;
            const std::size_t division = graph.is_in_loop(part.nodes[at]) ? looped_division_cost : division_cost;
            total += node.op == Op::Div && !graph.is_invariant(node.operand[1]) ? division : 1;
        }
        return total;
    };
    const std::size_t before = cost(written);
    return cost(regrouped) + std::max(least_saving, before / 8) < before;
}

Nodes cheapest_form(Graph& graph, std::span<const NodeId> roots) {
    constexpr std::size_t max_regrouped_nodes = 2'000'000;
    Nodes plain = share_reciprocals(graph, roots);
    if (graph.size() > max_regrouped_nodes) return plain;
    const Subgraph pulled = varying_terms(graph, pull_out_factors(graph, roots));
    const Nodes regrouped = use_reciprocals(graph, pulled, std::vector<bool>(pulled.nodes.size()));
    return saves_much(graph, plain, regrouped) ? regrouped : plain;
}

}  // namespace odec::compiler
