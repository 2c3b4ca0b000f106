// All the branches of equilibria in the range that can be found, each once.
#pragma once

#include "analysis/steady/branch.hpp"

namespace odec::equilibria {

struct Diagram {
    /// Each is connected within the range and the region. The first passes through the model's own equilibrium.
    std::vector<std::vector<Point>> branches;
    std::vector<std::string> warnings;
    std::string failure;  ///< Why there are no branches.
};

/// If it is interrupted, it gives the branches so far.
Diagram all_branches(System& system, std::size_t count, double skip);

}  // namespace odec::equilibria
