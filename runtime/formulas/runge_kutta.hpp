// Runge-Kutta methods whose stage s takes its slope at c[s] of the step along the slope before it.
#pragma once

#include <array>

namespace odec::runtime {

struct ChainedRungeKutta {
    int stages;
    std::array<double, 4> c, b;
    double divisor;  ///< Of b, which is thus exact at any precision.
};

inline constexpr ChainedRungeKutta heun{2, {0, 1}, {1, 1}, 2};
inline constexpr ChainedRungeKutta rk4{4, {0, 0.5, 0.5, 1}, {1, 2, 2, 1}, 6};

}  // namespace odec::runtime
