// Rewrites of products and quotients that save work. They change rounding only, and never regroup a sum.
#pragma once

#include <span>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// Moves invariant factors and signs out of products, so that m₁(p − q)/r and m₂(q − p)/r share their quotient.
Nodes pull_out_factors(Graph& graph, std::span<const NodeId> roots);

/// −a − b becomes −(a + b), which is exact, and whose sign a fused multiply-add then takes at no cost.
Nodes hoist_signs(Graph& graph, std::span<const NodeId> roots);

/// Divisions by an invariant, or several by one divisor, become products with its reciprocal.
Nodes share_reciprocals(Graph& graph, std::span<const NodeId> roots);

}  // namespace odec::compiler
