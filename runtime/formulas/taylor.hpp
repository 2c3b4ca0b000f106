// The step of the Taylor method: as long as keeps each of the last two terms within the tolerance.
#pragma once

#include <algorithm>
#include <cmath>

#include "runtime/formulas/rough_pow.hpp"

namespace odec::runtime::taylor {

inline constexpr int max_order = 30;
/// The cheapest order for a tolerance, by measurement, when the whole step is written out.
inline int order_for(double tolerance, double finest = 2e-16) {
    return static_cast<int>(std::ceil(4 - 0.55 * std::log(std::clamp(tolerance, finest, 0.03))));
}
/// Taken one order at a time, a step's cost grows more slowly with the order.
inline constexpr int extra_orders = 3;
inline constexpr double safety = 0.9;
/// Beyond this, terms that underflowed could matter.
inline constexpr double max_growth = 1000;
/// Last terms that vanish say nothing of the next ones, and show as a sudden growth of the step.
inline constexpr double max_trusted_growth = 2.5;

/// A series runs smoothly on past a branch point. So its slope at the end of a step, times the step, must be within so
/// many tolerances of what f gives.
inline double most_defect(int order) { return 2.0 * (order + 1); }

/// Each j of a product's Σ left[j] right[k − j] for 0 < j < k, in the order in which engines/convolution.hpp adds them.
template <class Visit>
void for_each_inner_term(std::size_t k, const Visit& visit) {
    const std::size_t outer = 1 + k % 2;
    for (std::size_t j = outer + 1; j + outer < k; ++j) visit(j);
    for (std::size_t j = std::min(outer, k / 2); j > 0; --j) {
        if (2 * j < k) visit(j);
        visit(k - j);
    }
}

inline double stability_limit(int order) { return 1.3 + 0.37 * order; }

/// The step in units of the series, from its last two terms in tolerances.
inline double allowed_units(double before_last, double last, int order) {
    const double ideal = std::min(rough_pow(before_last, -1.0 / (order - 1)), rough_pow(last, -1.0 / order));
    return std::min(max_growth, safety * ideal);
}

}  // namespace odec::runtime::taylor
