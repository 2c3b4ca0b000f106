// Steps from a branch point onto the branches that cross there.
#pragma once

#include <functional>

#include "analysis/steady/curve.hpp"
#include "analysis/steady/newton.hpp"

namespace odec::equilibria {

/// Offers solutions near the branch point, from far to near on each side, until `take` accepts one as being on another
/// branch. `sizes` are those of the unknowns. True if any was accepted.
bool switch_branches(ParametricSystem& equations, const Point& crossing, const Vector& sizes,
                     const std::function<bool(const Root&)>& take);

}  // namespace odec::equilibria
