// The points at which a branch of cycles begins or ends: Hopf points, flips, and crossings of two branches.
#pragma once

#include "analysis/cycles/approach.hpp"
#include "analysis/cycles/summary.hpp"
#include "analysis/steady/system.hpp"

namespace odec::cycles {

struct Fork {
    Summary row;  ///< As the new branch sees it, so with twice the period at a flip.
    /// The cycle with the tangent of its own branch, both gone round twice at a flip. At a Hopf point they are empty.
    Orbit orbit;
    Vector tangent;
    std::size_t doublings = 0;   ///< That led to the new branch.
    std::vector<Summary> taken;  ///< A cycle near it on each branch that has left or reached it.
};

Fork fork_at_hopf(equilibria::System& system, const Point& hopf);
/// The point is a flip or a branch point, on a branch that so many doublings led to.
Fork fork_at(const Mesh& mesh, const Point& point, Summary row, std::size_t doublings);

/// The Hopf point that a small cycle is shrinking to.
std::optional<Point> hopf_near(equilibria::System& system, const Summary& cycle, double expected_p);

/// The first cycle of the new branch, whose tangent leads away. At a branch point each `sense`, 1 or −1, gives one.
Finding leave(Field& field, const Fork& fork, double sense, double tolerance);

/// Where a branch is heading, if a multiplier nears 1 as it does at the end of a branch: there the growth, p and the
/// period are linear in the square of the offset from the fork.
std::optional<Summary> destination(const Summary& earlier, const Summary& later);
bool is_destination(const Summary& fork, const Summary& expected, const Summary& latest, double width);

}  // namespace odec::cycles
