// A routine as a function of C, for any type of numbers.
#pragma once

#include "compiler/codegen/routine.hpp"
#include "compiler/print/notation.hpp"

namespace odec::compiler {

/// One pass of a routine that has no blocks and no sums that stay loops, as
/// `void name(p, mode, clock, state, extra, result)`. It needs c_helpers() and c_tables() before it.
///
/// Each operation is a statement, so that a compiler which keeps to the standard fuses only what the routine does.
std::string c_routine(Graph& graph, const Routine& routine, std::string_view name, const CDialect& dialect);

}  // namespace odec::compiler
