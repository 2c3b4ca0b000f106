// The direction in which a run itself moves.
#pragma once

#include "compiler/model/model.hpp"
#include "compiler/symbolic/direction.hpp"

namespace odec::compiler {

/// The rate of t and of each state. Those of the unknowns are the ones that keep the constraints met.
Direction flow_of(CheckedModel& model);

}  // namespace odec::compiler
