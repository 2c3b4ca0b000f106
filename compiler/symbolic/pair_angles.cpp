#include "compiler/symbolic/pair_angles.hpp"

#include "compiler/symbolic/expr.hpp"
#include "compiler/symbolic/sums.hpp"

namespace odec::compiler {
namespace {

constexpr int max_angle_levels = 8;

struct Parts {
    Expr of_term, of_sum;
};

/// Through the linear operations. The recursion is no deeper than `levels`.
Parts take_apart(Expr u, int levels) {
    Graph& graph = *u.graph;
    const Expr zero = u.number(0);
    if (!graph.is_in_loop(u.id)) return {zero, -u};
    const Node node = graph[u.id];
    const auto operand = [&](std::size_t i) { return Expr(graph, node.operand[i]); };
    const auto parts = [&](std::size_t i) { return take_apart(operand(i), levels - 1); };
    switch (levels > 0 ? node.op : Op::Variable) {
        case Op::Add:
        case Op::Sub: {
            const Parts a = parts(0);
            const Parts b = parts(1);
            return {apply(node.op, a.of_term, b.of_term), apply(node.op, a.of_sum, b.of_sum)};
        }
        case Op::Neg: {
            const Parts a = parts(0);
            return {-a.of_term, -a.of_sum};
        }
        case Op::Mul:
        case Op::Div: {
            const std::size_t inner = node.op == Op::Div || graph.is_in_loop(node.operand[0]) ? 0 : 1;
            const Expr factor = operand(1 - inner);
            if (graph.is_in_loop(factor.id)) break;
            const Parts a = parts(inner);
            return {apply(node.op, a.of_term, factor), apply(node.op, a.of_sum, factor)};
        }
        default: break;
    }
    return {u, zero};
}

struct Turn {
    Expr sine, cosine;
};

/// The sign is taken out, so that θ[j] and −θ[i] share their sines.
Turn turn_by(Expr angle) {
    const Node node = (*angle.graph)[angle.id];
    if (node.op != Op::Neg) return {apply(Op::Sin, angle), apply(Op::Cos, angle)};
    const Expr size(*angle.graph, node.operand[0]);
    return {-apply(Op::Sin, size), apply(Op::Cos, size)};
}

}  // namespace

std::unordered_map<NodeId, PairAngle> find_pair_angles(Graph& graph, std::span<const NodeId> values) {
    std::unordered_map<NodeId, PairAngle> angles;
    std::unordered_map<NodeId, std::size_t> sharers;
    for (const NodeId value : values) {
        if (!graph.is_in_loop(value) || !graph.varies(value) || angles.contains(value)) continue;
        const Parts parts = take_apart({graph, value}, max_angle_levels);
        angles[value] = {parts.of_term.id, parts.of_sum.id};
        ++sharers[parts.of_term.id];
    }
    std::erase_if(angles, [&](const auto& entry) { return sharers[entry.second.of_term] < min_sharing_sums; });
    return angles;
}

Nodes expand_pair_angles(Graph& graph, std::span<const NodeId> roots) {
    const auto is_wave = [&](NodeId id) { return graph[id].op == Op::Sin || graph[id].op == Op::Cos; };
    const Subgraph part = graph.subgraph(roots);
    Nodes arguments;
    for (const NodeId id : part.nodes) {
        if (is_wave(id)) arguments.push_back(graph[id].operand[0]);
    }
    const auto angles = find_pair_angles(graph, arguments);
    if (angles.empty()) return {roots.begin(), roots.end()};
    return share_tables(graph, graph.rewrite(part, [&](NodeId id, const std::array<NodeId, 3>& operands) {
        const auto found = is_wave(id) ? angles.find(operands[0]) : angles.end();
        if (found == angles.end()) return no_node;
        const Turn a = turn_by({graph, found->second.of_term});
        const Turn b = turn_by({graph, found->second.of_sum});
        if (graph[id].op == Op::Sin) return (a.sine * b.cosine - a.cosine * b.sine).id;
        return (a.cosine * b.cosine + a.sine * b.sine).id;
    }));
}

}  // namespace odec::compiler
