// The order in which straight-line code does its operations, and which of them share a vector.
#pragma once

#include "compiler/codegen/routine.hpp"

namespace odec::compiler {

/// Positions in a routine's varying part: of one operation, or of several like ones that are done together.
using Group = std::vector<std::uint32_t>;

struct Order {
    std::vector<Group> once;
    std::vector<Group> repeated;  ///< In each pass of a routine that iterates.
};

Order order_operations(const Graph& graph, const Routine& routine, const Subgraph& part);
/// The routine's bundles whose members are all in use.
std::vector<Group> used_bundles(const Routine& routine, const Subgraph& part, bool of_leaves);

}  // namespace odec::compiler
