#include "compiler/codegen/routine.hpp"

#include <algorithm>

namespace odec::compiler {

std::size_t operations_in(const Subgraph& part) {
    return static_cast<std::size_t>(
        std::ranges::count_if(part.operands, [](const auto& o) { return o[0] != no_node; }));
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
    return operations_in(varying_part(graph, routine));
}

}  // namespace odec::compiler
