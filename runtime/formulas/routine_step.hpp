// The one rule by which a step stands without any monitor having seen it. The engines' loop, generated code and the
// lanes of a sweep all evaluate it.
#pragma once

#include "runtime/formulas/real.hpp"

namespace odec::runtime {

/// A sum of two numbers, so that steps far below the spacing of a huge time still add up.
template <class Real>
struct BasicTime {
    Real high{};
    Real low{};

    [[nodiscard, gnu::always_inline]] BasicTime plus(Real step) const {
        const Real carried = step + low;
        const Real sum = high + carried;
        return {sum, carried - (sum - high)};
    }
    [[nodiscard, gnu::always_inline]] Real until(Real later) const { return (later - high) - low; }
    [[nodiscard]] Real until(BasicTime later) const { return (later.high - high) + (later.low - low); }
};
using Time = BasicTime<double>;

/// A stretch of routine steps. The stepper sets the bounds from all that wants to see a step, and whoever takes the
/// steps keeps the first three members up to date.
template <class Real>
struct RoutineRun {
    Real step{};  ///< The one that is being tried.
    BasicTime<Real> time;
    Real steps_taken{};

    Real last_number{};  ///< The step of this number is not routine.
    Real shortest{};
    Real longest{};
    Real next_stop{};  ///< Nor is the step that reaches this time.
    Real limit{};      ///< No step may pass it.
    Real max_step{};
    Real direction{};  ///< Of time, ±1.

    /// Whether `step`, which has passed its error test, may be followed at once by one of length `next`. Near the
    /// limit it may not, since the stepper evens out the last two.
    [[nodiscard, gnu::always_inline]] auto is_routine(Real next) const {
        const BasicTime<Real> end = time.plus(step);
        const Real length = direction * step;
        return (steps_taken + 1 < last_number) && (length > shortest) && (length <= longest) &&
               (direction * (next_stop - end.high) > 0) && (next + next <= direction * end.until(limit));
    }

    [[gnu::always_inline]] void go_on(Real next) {
        time = time.plus(step);
        steps_taken = steps_taken + 1;
        step = direction * next;
    }
};

/// The rest of the rule: each state must stay within the sizes for which its error weight was chosen. This is at most 0
/// if it does.
template <class Real>
[[gnu::always_inline]] inline Real straying(Real x, Real least, Real most) {
    return greater(least - magnitude(x), magnitude(x) - most);
}

}  // namespace odec::runtime
