#include "compiler/lowering/looped_sums.hpp"

#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/sums.hpp"

namespace odec::compiler {

Nodes prepare_sums(Graph& graph, std::span<const NodeId> roots) {
    const auto has_switches = [&](NodeId total) {
        const Nodes loop = loop_of(graph, graph[total].operand[0]).nodes;
        return std::ranges::any_of(loop, [&](NodeId id) {
            const Op op = graph[id].op;
            if (!graph.is_in_loop(id) || !graph.varies(id)) return false;
            if (op == Op::Abs || op == Op::Min || op == Op::Max || op == Op::Cbrt)
                return !graph.depends_on(id, Space::State);
            if (op != Op::Atan) return has_trait(op, Trait::Switching) || op == Op::Atan2;
            // It jumps where its argument has a pole.
            return std::ranges::any_of(loop_of(graph, id).nodes, [&](NodeId term) {
                const Node node = graph[term];
                return node.op == Op::Div ? graph.varies(node.operand[1]) : node.op == Op::Tan;
            });
        });
    };
    return unroll(graph, share_tables(graph, roots), has_switches);
}

}  // namespace odec::compiler
