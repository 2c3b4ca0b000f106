// Confidence bands by the delta method: the covariance of the estimates, carried to each column by its slopes.
#pragma once

#include "analysis/fit/covariance.hpp"
#include "analysis/fit/deadline.hpp"

namespace odec::fit {

/// Throws odec::Error if they would be too large.
void check_size_of_bands(const Study& study);

/// Throws Failure.
std::vector<Band> bands_of(const CompiledStudy& compiled, const Vector& values, const Covariance& covariance,
                           double level, const FitOptions& options, const Deadline& deadline);

}  // namespace odec::fit
