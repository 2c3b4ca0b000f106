#include "compiler/codegen/generate.hpp"

#include "compiler/codegen/loops.hpp"
#include "compiler/codegen/straight_line.hpp"

namespace odec::compiler {

Code generate(Graph& graph, const Routine& routine) {
    // LLVM takes some 30 µs for each operation of straight-line code, and more as the function grows.
    constexpr std::size_t max_straight_operations = 1500;
    const Subgraph part = varying_part(graph, routine);
    const bool is_large = operations_in(graph, part) + routine.stores.size() > max_straight_operations;
    if (is_large && !routine.iterates && !routine.keep_straight && routine.width == 1) {
        return generate_loops(graph, routine, part);
    }
    return generate_straight_line(graph, routine, part);
}

}  // namespace odec::compiler
