// How the LU solvers judge their pivots.
#pragma once

#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {

/// Past this, factors have lost too many digits.
inline constexpr double max_pivot_growth = 1e7;

/// From the inverse of a pivot, and the size that its diagonal entry had before elimination.
inline bool is_sound_pivot(double inverse, double size) {
    return finite_or_zero(std::abs(inverse) * size) >= 1 / max_pivot_growth;
}

/// The weights over the least of them, and far from overflow.
inline void scale_rows(const double* weights, double* scales, std::size_t n) {
    constexpr double widest_spread = 1e100;
    const double least = *std::min_element(weights, weights + n);
    for (std::size_t i = 0; i < n; ++i) {
        const double ratio = weights[i] / least;
        scales[i] = ratio < widest_spread ? ratio : widest_spread;
    }
}

}  // namespace odec::runtime
