// The tables that a fit writes.
#pragma once

#include "apps/cli/output.hpp"
#include "odec/fit.hpp"

namespace odec::cli {

/// Each closes its output.
void write_estimates(const Fit& fit, const FitReport& report, Output& output);
void write_bands(const Fit& fit, const FitReport& report, Output& output);
void write_covariance(const Fit& fit, const FitReport& report, Output& output);
void write_starts(const Fit& fit, const FitReport& report, Output& output);

}  // namespace odec::cli
