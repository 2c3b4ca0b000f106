// Gives each root and fractional power an edge, in which it is a straight line through 0. Errors within the tolerance
// then take its argument neither out of its domain nor to an infinite slope.
//
// An edge has no width, and changes nothing, until the runtime gives it one: see runtime/monitors/domain_edge.hpp.
#pragma once

#include "compiler/lowering/switches.hpp"

namespace odec::compiler {

/// Rewrites the rates and the switching functions, and adds the widths to the model's parameters.
void add_edges(CheckedModel& model, Switched& switched);

}  // namespace odec::compiler
