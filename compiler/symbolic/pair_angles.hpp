// Angles of a pair, such as θ[j] − θ[i], in the sums that stay loops. Such an angle is one part that every sum shares
// and one that no term changes, so much of the work on it takes N steps and not N².
#pragma once

#include <span>
#include <unordered_map>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// The angle is of_term − of_sum, and only the first reads the counter.
struct PairAngle {
    NodeId of_term;
    NodeId of_sum;
};

/// Those of the values that are such angles.
std::unordered_map<NodeId, PairAngle> find_pair_angles(Graph& graph, std::span<const NodeId> values);

/// Expands their sines and cosines by the addition theorem. Equal angles still give a sine of exactly 0.
Nodes expand_pair_angles(Graph& graph, std::span<const NodeId> roots);

}  // namespace odec::compiler
