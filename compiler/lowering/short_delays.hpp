// A delay much shorter than the step reads a guess at that very step. If the rates read x(s) + (x − guess(t)) instead,
// most of the guess's error drops out, and an implicit method finds the delayed term in its Jacobian.
#pragma once

#include "compiler/model/model.hpp"

namespace odec::compiler {

Nodes tie_short_delays(CheckedModel& model, const Nodes& rates);

}  // namespace odec::compiler
