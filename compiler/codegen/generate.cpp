#include "compiler/codegen/generate.hpp"

#include <algorithm>
#include <set>

#include "compiler/codegen/blocks.hpp"
#include "compiler/codegen/loops.hpp"
#include "compiler/codegen/straight_line.hpp"
#include "runtime/support/assert.hpp"

namespace odec::compiler {
namespace {

// LLVM takes some 30 µs for each operation of straight-line code, and more as the function grows.
constexpr std::size_t max_straight_operations = 1500;

/// Stores may come in any order, and a loop may repeat one, so each place is written once and never read.
bool keeps_stores_apart(const Graph& graph, const Routine& routine, const Subgraph& part) {
    std::set<std::pair<Space, std::uint32_t>> places;
    for (const Store& store : routine.stores) places.emplace(store.space, store.index);
    const auto is_stored = [&](NodeId id) {
        return graph[id].op == Op::Variable && places.contains({graph[id].space, graph[id].index});
    };
    return places.size() == routine.stores.size() && (routine.iterates || std::ranges::none_of(part.nodes, is_stored));
}

}  // namespace

bool becomes_loops(const Graph& graph, const Routine& routine, const Subgraph& part) {
    const bool is_large = operations_in(graph, part) + routine.stores.size() > max_straight_operations;
    return is_large && !routine.iterates && !routine.keep_straight && routine.width == 1;
}

Code generate(Graph& graph, const Routine& routine) {
    if (!routine.blocks.empty()) return generate_blocks(graph, routine);
    const Subgraph part = varying_part(graph, routine);
    ODEC_ASSERT(keeps_stores_apart(graph, routine, part));
    return becomes_loops(graph, routine, part) ? generate_loops(graph, routine, part)
                                               : generate_straight_line(graph, routine, part);
}

}  // namespace odec::compiler
