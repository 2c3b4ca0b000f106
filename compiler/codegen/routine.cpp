#include "compiler/codegen/routine.hpp"

namespace odec::compiler {

std::size_t operations_in(const Graph& graph, const Subgraph& part) {
    std::size_t count = 0;
    for (std::size_t at = 0; at < part.nodes.size(); ++at) {
        if (part.operands[at][0] != no_node) count += graph[part.nodes[at]].op == Op::MulAdd ? 2 : 1;
    }
    return count;
}

Nodes Routine::values() const {
    Nodes roots;
    roots.reserve(stores.size());
    for (const Store& entry : stores) roots.push_back(entry.value);
    return roots;
}

Subgraph varying_part(Graph& graph, const Routine& routine) {
    return graph.subgraph(routine.values(), [&](NodeId id) { return graph.is_invariant(id); });
}

std::size_t count_operations(Graph& graph, const Routine& routine) {
    return operations_in(graph, varying_part(graph, routine));
}

}  // namespace odec::compiler
