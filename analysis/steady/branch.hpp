// The part of a branch that lies in the range, in order.
#pragma once

#include "analysis/steady/curve.hpp"
#include "analysis/steady/newton.hpp"
#include "analysis/steady/supervision.hpp"
#include "analysis/steady/system.hpp"

namespace odec::equilibria {

struct Branch {
    std::vector<Point> points;
    std::vector<std::string> warnings;
    std::string failure;  ///< Why there are no points.
};

/// A regular point with its tangent towards the end of the range. From a bifurcation it first moves a little aside.
std::optional<Point> starting_point(System& system, const Root& root);

/// Whether a branch that leaves the range is followed outside it, in case it folds back.
enum class Reentry : std::uint8_t { On, Off };

/// The system must outlive it.
Course branch_course(System& system, std::size_t count);
/// Both ways from the start, with the tangents along the points. If it is interrupted, it gives the points so far.
Branch trace_from(ParametricSystem& system, const Course& course, const Point& start, Reentry reentry);
/// Drops the points that crowd round a start, a corner or a bifurcation, where the steps are short.
std::vector<Point> thinned(std::vector<Point> points, const Range& range, std::size_t count);

/// The branch through the equilibrium that the initial values lead to.
Branch follow_branch(System& system, std::size_t count, double skip);

}  // namespace odec::equilibria
