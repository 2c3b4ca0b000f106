// The part of a branch that lies in the range, in order.
#pragma once

#include "analysis/steady/curve.hpp"
#include "analysis/steady/system.hpp"

namespace odec::equilibria {

/// What the interrupt scope round follow_branch() throws to end the search.
struct Interruption {};

struct Branch {
    std::vector<Point> points;
    std::vector<std::string> warnings;
    std::string failure;  ///< Why there are no points.
};

/// If it is interrupted on the branch, it gives the points so far.
Branch follow_branch(System& system, std::size_t count, double skip);

}  // namespace odec::equilibria
