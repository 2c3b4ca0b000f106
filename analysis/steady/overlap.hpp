// Whether a solution lies on a curve that has been followed already.
#pragma once

#include <span>

#include "analysis/steady/curve.hpp"

namespace odec::equilibria {

/// The largest change of each element of u among the points.
Vector extents_of(std::span<const Point> points);

/// The points are in order along the curve. `solution` needs its blur.
bool passes_through(ParametricSystem& equations, std::span<const Point> points, const Point& solution);

}  // namespace odec::equilibria
