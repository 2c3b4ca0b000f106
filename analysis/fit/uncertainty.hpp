// What a result says of how well its estimates are known.
#pragma once

#include "analysis/fit/covariance.hpp"

namespace odec::fit {

/// Fills in the standard errors and what is unidentifiable. False if it warns that the errors are no good guide.
bool add_errors(const CompiledStudy& compiled, const Covariance& covariance, FitResult& result);
/// Once it has those errors, warns if starts that did as well ended beyond them.
void add_rivals(const CompiledStudy& compiled, const std::vector<Vector>& equals, FitResult& result);
/// AIC and BIC.
void add_criteria(const CompiledStudy& compiled, FitReport& report);
/// If the intervals at this level are much too narrow.
void warn_of_few_measurements(const CompiledStudy& compiled, double level, FitResult& result);

}  // namespace odec::fit
