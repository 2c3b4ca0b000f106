// From a routine to LLVM IR.
#pragma once

#include "compiler/codegen/routine.hpp"

namespace odec::compiler {

/// Straight-line code for a small routine; a large one is rolled into loops where it may be.
Code generate(Graph& graph, const Routine& routine);

}  // namespace odec::compiler
