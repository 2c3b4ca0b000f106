// The equations of a solution that slides along switching surfaces, in Filippov's sense.
#pragma once

#include <optional>

#include "compiler/lowering/switches.hpp"

namespace odec::compiler {

/// On each surface whose flag among the modes is set, f is the mean of its values on the two sides, with the weight
/// that keeps the surface's function constant. Each surface adds a function, which is negative once a side points
/// away from it. Gives nothing if the equations would be too large.
std::optional<Switched> with_sliding(Graph& graph, const Switched& switched, const runtime::Surfaces& surfaces);

}  // namespace odec::compiler
