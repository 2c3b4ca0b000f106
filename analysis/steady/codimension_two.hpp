// Finds the cusp, Bogdanov–Takens and Bautin points on a curve that has been followed.
#pragma once

#include "analysis/steady/critical_system.hpp"
#include "analysis/steady/curve.hpp"

namespace odec::equilibria {

struct MarkedCurve {
    std::vector<Point> points;
    std::optional<Vector> doubt;  ///< The first place where a change of sign may be due to rounding, and is not marked.
};

/// The points with those among them, and with more where the first parameter takes fewer than `count` steps to cross
/// its range.
MarkedCurve with_special_points(CriticalSystem& system, std::vector<Point> points, std::size_t count);

}  // namespace odec::equilibria
