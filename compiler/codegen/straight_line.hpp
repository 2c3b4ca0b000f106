// Code for a small routine or a whole step: each operation once, with no loop over the model's indices.
#pragma once

#include "compiler/codegen/routine.hpp"

namespace odec::compiler {

Code generate_straight_line(Graph& graph, const Routine& routine, const Subgraph& part);

}  // namespace odec::compiler
