// What the curvature at a minimum says of the estimates.
#pragma once

#include "analysis/fit/descent.hpp"
#include "odec/fit.hpp"

namespace odec::fit {

/// Fills in the standard errors and what is unidentifiable, and adds warnings. Throws Failure.
void add_uncertainty(const CompiledStudy& compiled, Simulator& simulator, const Minimum& minimum, FitResult& result);
/// Once it has those errors, warns if starts that did as well ended beyond them.
void add_rivals(const CompiledStudy& compiled, const std::vector<Vector>& equals, FitResult& result);

}  // namespace odec::fit
