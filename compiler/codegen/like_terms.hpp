// Finds the operations of a routine that can share a vector, across its states or its terms. That pays where each is
// costly beside the shuffles, as in double-double.
#pragma once

#include "compiler/codegen/order.hpp"

namespace odec::compiler {

/// All of the part's nodes, after their operands, in groups of up to four that have one operation.
std::vector<Group> like_terms(const Graph& graph, const Subgraph& part);

/// Bundles these nodes, and their operands before them, as far as they are alike and no older than `first`.
void bundle_like_nodes(const Graph& graph, const Nodes& lanes, NodeId first, std::vector<Nodes>& bundles);

}  // namespace odec::compiler
