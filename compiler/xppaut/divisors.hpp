// XPPAUT replaces a divisor of exactly zero by a tiny number. A test in every division would slow every model, so
// only those get one that would otherwise keep the run from starting.
#pragma once

#include "compiler/model/check.hpp"
#include "compiler/xppaut/context.hpp"

namespace odec::compiler::xppaut {

/// `divisions` are those of `model`, which was checked from the context's tree. True if the tree has changed.
bool guard_zero_divisors(CheckedModel& model, const std::vector<Division>& divisions, Context& context);

}  // namespace odec::compiler::xppaut
