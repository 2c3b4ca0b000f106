// The kernels of a model whose statements stay loops.
#pragma once

#include "compiler/steps/lowered_cells.hpp"

namespace odec::compiler {

/// What explicit, linear multistep and Rosenbrock methods ask for stays loops. For any other kernel the rates are
/// written out, and a whole step is declined.
std::optional<Blueprint> build_kernel(Graph& graph, const LoweredCells& lowered, const runtime::KernelRequest& request);

}  // namespace odec::compiler
