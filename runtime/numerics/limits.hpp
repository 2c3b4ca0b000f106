// A rate may be finite only by way of an infinite term, as 1/(1 + (K/x)^n) is at x = 0, and the chain rule then fails.
#pragma once

#include <cmath>
#include <span>

namespace odec::runtime {

/// Moves a value that is 0, or as good as 0, off that pole.
struct Nudge {
    static constexpr double least = 1e-80;

    double operator()(double value) const { return std::abs(value) < least ? size : value; }

    double size;
};

/// Replaces each derivative that is not finite by its limit from above, if it has one. `derivatives_at(nudge)` gives
/// them all at the nudged point, by rules that absorb overflow.
template <class Evaluate>
void take_limits(std::span<double> derivatives, const Evaluate& derivatives_at) {
    const auto far = derivatives_at(Nudge{std::sqrt(Nudge::least)});
    const auto close = derivatives_at(Nudge{Nudge::least});
    for (std::size_t i = 0; i < derivatives.size(); ++i) {
        if (std::isfinite(derivatives[i]) || !std::isfinite(close[i])) continue;
        if (std::abs(close[i] - far[i]) <= 1e-8 * std::abs(close[i])) derivatives[i] = close[i];
        if (std::abs(close[i]) < std::abs(far[i]) / 2) derivatives[i] = 0;
    }
}

}  // namespace odec::runtime
