// The classical Runge-Kutta method. Stage s takes its slope at c[s] of the step along the slope before it.
#pragma once

#include <array>

namespace odec::runtime::rk4 {

inline constexpr std::array c{0.0, 0.5, 0.5, 1.0};
inline constexpr std::array b{1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6};

}  // namespace odec::runtime::rk4
