// What the equations say of the sizes of their rates.
#pragma once

#include <span>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// The size that each root would have if nothing in it cancelled, and every condition took its larger branch.
/// Near the zero of a root they grow without bound. `known` gives the magnitude of a node that stands for a formula,
/// and otherwise no_node.
Nodes magnitudes(Graph& graph, std::span<const NodeId> roots, const std::function<NodeId(NodeId)>& known = {});

/// Running error analysis to first order, in units of the rounding of 1, with the states themselves rounded too.
Nodes roundings(Graph& graph, std::span<const NodeId> roots);

}  // namespace odec::compiler
