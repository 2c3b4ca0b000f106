// How a run finds out that its steps have hidden an instability, of the model or of the method.
#pragma once

#include "runtime/formulas/real.hpp"

namespace odec::runtime::instability {

/// How often the modes of an error-controlled run are looked at.
struct Reviews {
    double in_a_span;
    std::int64_t steps_between;

    /// The last step of a run is reviewed unless one just before it was.
    template <class Real>
    [[nodiscard]] Real interval(Real span) const {
        return choose(span != 0, 0.9 * span / in_a_span, Real(infinity));
    }
};
inline constexpr Reviews of_small_blocks{16, 128};

/// A run of fixed steps that has grown by this factor must end with a step that is like what f says.
inline constexpr double suspect_growth = 100;

/// How far one state's step is from the trapezoidal rule.
template <class Real>
Real mismatch(Real h, Real change, Real rate_before, Real rate_after) {
    return 0.5 * h * (rate_before + rate_after) - change;
}

/// From the largest of those, and the largest state.
template <class Real>
auto follows_rates(Real mismatch, Real size) {
    return mismatch < 0.2 * size;
}

}  // namespace odec::runtime::instability
