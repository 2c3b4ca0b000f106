// Rewrites of products and quotients that save work. They change rounding only, and never regroup a sum.
#pragma once

#include <span>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// Moves invariant factors and signs out of products, so that m₁(p − q)/r and m₂(q − p)/r share their quotient.
Nodes pull_out_factors(Graph& graph, std::span<const NodeId> roots);

/// −a − b becomes −(a + b), which is exact, and whose sign a fused multiply-add then takes at no cost.
Nodes hoist_signs(Graph& graph, std::span<const NodeId> roots);

/// Divisions by an invariant, or several by one divisor, become products with its reciprocal. That is done only for a
/// factor of a whole root, where no cancellation can follow: x·(1/K) − 1 need not be 0 at x = K.
Nodes share_reciprocals(Graph& graph, std::span<const NodeId> roots);

/// Whether `regrouped` is so much less work than `written` that it is worth its different rounding.
bool saves_much(Graph& graph, std::span<const NodeId> written, std::span<const NodeId> regrouped);

/// With factors pulled out and every reciprocal shared, if that saves much, as between the two bodies of each pair.
Nodes cheapest_form(Graph& graph, std::span<const NodeId> roots);

}  // namespace odec::compiler
