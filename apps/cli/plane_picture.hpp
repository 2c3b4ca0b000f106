// The picture of a phase plane.
#pragma once

#include "analysis/lab/plot/figure.hpp"
#include "odec/plane.hpp"

namespace odec::cli {

/// Fills the figure. The two states are the `columns` of the plane's rows.
void add_plane(lab::Figure& figure, const PhasePlane& plane, std::size_t x_column, std::size_t y_column);

}  // namespace odec::cli
