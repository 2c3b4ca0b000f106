// Double-double as a parameter of the generator. Each operation of a precise graph becomes a few on doubles, so the
// interpreter, straight-line code and loops serve it as they are.
#pragma once

#include "compiler/codegen/routine.hpp"

namespace odec::compiler {

/// For a routine that neither iterates nor has blocks. The result belongs to `plain`, and finds each element of its
/// arrays at high_place() and low_place(). It is right only where multiply-adds are fused.
Routine in_pairs(Graph& precise, const Routine& routine, Graph& plain);

}  // namespace odec::compiler
