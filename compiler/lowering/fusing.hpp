// The few multiply-adds that may be fused in a model's own f, for loops that wait on nothing else.
#pragma once

#include "compiler/model/model.hpp"

namespace odec::compiler {

/// Fuses a·b ± c where c holds no varying product, and the sum feeds only sums and products. Equal products then still
/// cancel, no function or condition sees a changed argument, and the choice is the same in identical subsystems.
Nodes fuse_products(Graph& graph, std::span<const NodeId> rates);

/// Whether one of those sums cancels at the model's own start. That may be an equilibrium, which fusing would move.
bool cancels_at_start(CheckedModel& model, std::span<const NodeId> rates);

}  // namespace odec::compiler
