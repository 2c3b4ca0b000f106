// The picture of a fit: each measured quantity with the model's curve, and then the residuals.
#pragma once

#include "apps/cli/plot_flags.hpp"
#include "odec/fit.hpp"

namespace odec::cli {

/// Returns the exit code.
int draw_fit(const PlotFlags& plot, const std::string& title, const std::vector<Comparison>& comparisons);

}  // namespace odec::cli
