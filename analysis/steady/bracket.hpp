// The zero of a function of one variable.
#pragma once

#include <functional>
#include <optional>

namespace odec::equilibria {

/// Between 0 and 1, if the function changes its sign there. A value that is not finite counts as 0.
std::optional<double> zero_between_ends(const std::function<double(double)>& function, double tolerance);

}  // namespace odec::equilibria
