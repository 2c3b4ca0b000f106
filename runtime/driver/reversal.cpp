#include "runtime/driver/reversal.hpp"

#include <fmt/format.h>

#include <numbers>

#include "runtime/linear/ordering.hpp"
#include "runtime/problem/failure.hpp"

namespace odec::runtime {

/// The trace is the sum of all the modes' rates, and is 0 for a system that loses no energy. No one mode is quicker
/// than the spectral radius.
double Reversal::growth_rate(double t, const double* x, double direction) {
    jacobian_.reset();
    jacobian_.evaluate(t, x);
    const std::size_t states = jacobian_.states() - jacobian_.constraints();
    double trace = 0;
    const auto add = [&](std::size_t row, std::size_t column, std::size_t at) {
        if (row == column && row < states) trace += finite_or_zero(jacobian_.entries()[at]);
    };
    if (const Pattern* pattern = jacobian_.pattern()) {
        for_entries(*pattern, add);
    } else {
        for (std::size_t i = 0; i < states; ++i) add(i, i, i);
    }
    if (direction * trace <= 0) return 0;
    // The estimate leaves out a state that is exactly 0, and the mean of the rates bounds the radius from below.
    radius_.reset();
    return std::clamp(finite_or_zero(radius_.estimate(t, x)), std::abs(trace) / static_cast<double>(states),
                      std::abs(trace));
}

void Reversal::judge(double t, double growth) {
    constexpr double telling_decades = 3;
    const double decades = growth / std::numbers::ln10;
    if (decades < telling_decades || problem_.has_warned(Cause::Reversal)) return;
    problem_.warn(
        {Cause::Reversal, t,
         fmt::format("going back in time is unstable here, and may have made the errors 1e{:.0f} times larger. "
                     "To return to an earlier state, save a checkpoint there and restore it.",
                     decades)});
}

}  // namespace odec::runtime
