// Finds and names the bifurcation within one step.
//
// The test is the number of modes that grow. Unlike the usual determinants it is blind to neutral saddles, and sees
// eigenvalues that cross together by symmetry.
#pragma once

#include "analysis/steady/curve.hpp"

namespace odec::equilibria {

struct Inspection {
    bool is_clear = true;  ///< If not, the step holds several bifurcations, or has leapt to a neighbouring branch.
    std::optional<Point> point;
};

/// `length` is that of the arc, as a share of `sizes`.
Inspection inspect(CurveSystem& equations, const Point& first, const Point& last, const Arc& arc, const Vector& sizes,
                   double length);

}  // namespace odec::equilibria
