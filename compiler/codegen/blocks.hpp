// LLVM IR for a loop of blocks.
#pragma once

#include "compiler/codegen/routine.hpp"

namespace odec::compiler {

/// One operand of each of several like operations, in the order in which they were written.
Nodes operands_of_lanes(const Graph& graph, const Nodes& lanes, std::size_t which);

Code generate_blocks(Graph& graph, const Routine& routine);

}  // namespace odec::compiler
