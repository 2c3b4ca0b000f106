// Lyapunov vectors in a loop of steps.
#pragma once

#include "compiler/steps/dynamics.hpp"

namespace odec::compiler {

/// Makes the vectors in x orthonormal, and adds the logarithms of their lengths to `growth`, which has one for each.
void orthonormalise(Graph& graph, double least_share, Nodes& x, Nodes& growth);

}  // namespace odec::compiler
