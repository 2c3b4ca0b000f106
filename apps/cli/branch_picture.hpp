// The bifurcation diagrams of equilibria, in one parameter and in two.
#pragma once

#include "apps/cli/plot_flags.hpp"
#include "odec/steady.hpp"

namespace odec::cli {

/// Adds the lines and the marks of one state or output, by its place among the model's columns after t. The table is
/// that of steady() or of all_equilibria(), for this request.
void add_branches(lab::Figure& figure, const SteadyOptions& request, const Equilibria& branches, std::size_t column);

/// A panel for each of the `shown` columns, against the varied one. Returns the exit code.
int draw_branch(const PlotFlags& plot, const std::string& title, const SteadyOptions& request, const Equilibria& branch,
                const std::vector<std::size_t>& shown);

/// The curves in the plane of the two varied names. Returns the exit code.
int draw_curves(const PlotFlags& plot, const std::string& title, const CurveOptions& request,
                const BifurcationCurves& found);

}  // namespace odec::cli
