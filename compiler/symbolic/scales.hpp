// What the equations say of the sizes of their rates, and of how briefly they can change in time.
#pragma once

#include <span>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// The size that each root would have if nothing in it cancelled, and every condition took its larger branch.
Nodes magnitudes(Graph& graph, std::span<const NodeId> roots);

/// The longest step that cannot pass over a smooth pulse such as exp(-((t - 50)/0.01)^2), or no_node if the rates
/// have no term of that kind.
NodeId pulse_step_limit(Graph& graph, std::span<const NodeId> rates);

}  // namespace odec::compiler
