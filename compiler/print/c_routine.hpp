// A routine as a function of C, for any type of numbers.
#pragma once

#include <functional>

#include "compiler/codegen/routine.hpp"
#include "compiler/print/notation.hpp"

namespace odec::compiler {

/// One pass of a routine that has no blocks and no sums that stay loops, as
/// `void name(p, mode, clock, state, extra, result)`. It needs c_helpers() and c_tables() before it.
///
/// Each operation is a statement, so that a compiler which keeps to the standard fuses only what the routine does.
std::string c_routine(Graph& graph, const Routine& routine, std::string_view name, const CDialect& dialect);

/// Where the arrays of some blocks lie.
struct BlockNotation {
    std::function<std::string(Space, std::size_t)> element;
    std::string after_results;  ///< A statement for the end of each block that stores to Space::Result.
};

/// One pass of blocks of which none is required, as statements. What a block that always runs has computed serves the
/// later ones, until they change what it reads.
std::string c_blocks(Graph& graph, std::span<const Block> blocks, const CDialect& dialect,
                     const BlockNotation& notation);

}  // namespace odec::compiler
