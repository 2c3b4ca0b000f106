// Code for a large routine: a loop for each batch of like tasks, so that its size does not grow with the model's.
#pragma once

#include "compiler/codegen/routine.hpp"

namespace odec::compiler {

Code generate_loops(const Graph& graph, const Routine& routine, const Subgraph& part);

}  // namespace odec::compiler
