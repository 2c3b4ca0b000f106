// The picture of a fit: each measured quantity with the model's curve, and then the residuals.
// With bands each experiment has panels of its own. The profiles and the starts follow, if the report has them.
#pragma once

#include "apps/cli/plot_flags.hpp"
#include "odec/fit.hpp"

namespace odec::cli {

/// Returns the exit code.
int draw_fit(const PlotFlags& plot, const std::string& title, const Fit& fit, const FitReport& report);

}  // namespace odec::cli
