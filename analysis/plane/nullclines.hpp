// The curves on which a rate changes its sign, by marching squares.
#pragma once

#include "analysis/plane/view.hpp"

namespace odec::plane {

/// For each state, on a grid of so many cells each way. Their points are exact, and poles and jumps are left out.
std::array<std::vector<Line>, 2> nullclines(System& system, const View& view, int cells);

}  // namespace odec::plane
