#include "compiler/codegen/routine.hpp"

#include "compiler/symbolic/sums.hpp"

namespace odec::compiler {

std::size_t operations_in(const Graph& graph, const Subgraph& part) {
    constexpr std::size_t operations_in_a_term = 3;
    std::size_t count = 0;
    for (std::size_t at = 0; at < part.nodes.size(); ++at) {
        if (part.operands[at][0] == no_node) continue;
        const Op op = graph[part.nodes[at]].op;
        count += op == Op::Total    ? operations_in_a_term * bounds_of(graph, part.nodes[at]).size()
                 : op == Op::MulAdd ? 2
                                    : 1;
    }
    return count;
}

Nodes Routine::values() const {
    Nodes roots;
    roots.reserve(stores.size());
    for (const Store& entry : stores) roots.push_back(entry.value);
    for (const Block& block : blocks) {
        roots.push_back(block.condition);
        for (const Store& entry : block.stores) roots.push_back(entry.value);
    }
    return roots;
}

std::array<Routine, 2> routines_of(const Block& block, int width) {
    Routine test{.keep_straight = true, .width = width};
    Routine body{.stores = block.stores, .keep_straight = true, .width = width};
    test.store(Space::Local, 0, block.condition);
    return {std::move(test), std::move(body)};
}

Subgraph varying_part(Graph& graph, const Routine& routine) {
    return graph.subgraph(routine.values(), [&](NodeId id) { return graph.is_invariant(id); });
}

std::size_t count_operations(Graph& graph, const Routine& routine) {
    return operations_in(graph, varying_part(graph, routine));
}

}  // namespace odec::compiler
