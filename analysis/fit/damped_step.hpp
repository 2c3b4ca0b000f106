// The step of Levenberg and Marquardt, for a curvature in the shape of an arrow.
#pragma once

#include "analysis/fit/blocks.hpp"

namespace odec::fit {

/// A cost near a point, to second order.
struct Quadratic {
    Vector gradient;
    Arrow curvature;  ///< Never negative.
};

/// What limits the step of one unknown.
struct Restraint {
    double damping = 0;        ///< It is added to the diagonal of the curvature.
    double least = -infinity;  ///< 0 or less.
    double most = infinity;    ///< 0 or more.
};

/// Goes to the minimum of the damped quadratic. An unknown that would cross a limit stops there, and the others make
/// the best of that. One whose curvature is 0 on the diagonal stays, whatever its row holds.
Vector damped_step(const Blocks& blocks, const Quadratic& quadratic, const std::vector<Restraint>& restraints);

/// How far the quadratic falls over a step.
double gain_of(const Blocks& blocks, const Quadratic& quadratic, const Vector& step);

}  // namespace odec::fit
