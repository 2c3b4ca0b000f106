// The bifurcation diagram of a branch of equilibria.
#pragma once

#include "apps/cli/plot_flags.hpp"
#include "odec/steady.hpp"

namespace odec::cli {

/// A panel for each of the `shown` columns, against the first column. Returns the exit code.
int draw_branch(const PlotFlags& plot, const std::string& title, const SteadyOptions& request, const Equilibria& branch,
                const std::vector<std::size_t>& shown);

}  // namespace odec::cli
