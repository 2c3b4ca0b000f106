// From a routine to LLVM IR.
#pragma once

#include "compiler/codegen/routine.hpp"

namespace odec::compiler {

/// Straight-line code for a small routine; a large one is rolled into loops where it may be.
Code generate(Graph& graph, const Routine& routine);
/// `part` is the routine's varying part.
bool becomes_loops(const Graph& graph, const Routine& routine, const Subgraph& part);

}  // namespace odec::compiler
