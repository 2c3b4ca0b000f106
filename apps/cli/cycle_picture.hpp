// The bifurcation diagram of cycles and equilibria, or one turn of a single cycle.
#pragma once

#include "apps/cli/plot_flags.hpp"
#include "odec/cycle.hpp"

namespace odec::cli {

/// The place in a table of cycles of the first state's minimum.
constexpr std::size_t first_extreme(bool is_branch) { return is_branch ? 5 : 3; }

/// A panel for each of the `shown` columns. Returns the exit code.
int draw_cycles(const PlotFlags& plot, const std::string& title, const SteadyOptions& request, const Cycles& found,
                const std::vector<std::size_t>& shown);

}  // namespace odec::cli
