// Removable singularities: the 0/0 of x/(eˣ − 1) and its kin.
#pragma once

#include <span>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// Where a product has a factor such as eᵘ − 1 or sin u on one side of the fraction bar and a multiple of u on the
/// other, their quotient becomes a power series near u = 0. The value and its derivatives are then accurate there.
/// Likewise u/|u| becomes sign(u).
Nodes resolve_removable(Graph& graph, std::span<const NodeId> roots);

}  // namespace odec::compiler
