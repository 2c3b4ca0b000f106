// Readies the sums that are loops for the passes that follow.
#pragma once

#include <span>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// Shares what sums have in common, and writes out those in which each term has a switch of its own. Kinks in the
/// states may stay in a loop, since they are too many to be watched.
Nodes prepare_sums(Graph& graph, std::span<const NodeId> roots);

}  // namespace odec::compiler
