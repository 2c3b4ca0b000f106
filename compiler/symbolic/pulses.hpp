// Terms that are flat but for a brief while, which error control alone could step over.
#pragma once

#include <span>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// The longest step that cannot pass over a smooth pulse such as exp(-((t - 50)/0.01)^2), or no_node if the rates
/// have no term of that kind. The pulse may be in t, in a state of constant rate, or in a position.
NodeId pulse_step_limit(Graph& graph, std::span<const NodeId> rates);

}  // namespace odec::compiler
