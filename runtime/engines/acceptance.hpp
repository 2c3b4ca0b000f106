// The one rule by which a step is accepted with nothing more to do. `Real` is a double for a single run, and a vector
// for lanes, where the result is a mask.
#pragma once

#include <span>

#include "runtime/numerics/time.hpp"
#include "runtime/problem/frame.hpp"

namespace odec::runtime {

/// Set by the stepper from all that wants to see a step: rows, budgets, reviews of stiffness, the test for a stall.
template <class Real>
struct RoutineBounds {
    Real steps{};  ///< The step of this number is not routine.
    Real shortest{};
    Real longest{};
    Real next_row{};
};

/// Whether another step may follow at once on step number `count`, which passed its error test and ended at `end`.
template <class Real>
[[gnu::always_inline]] inline auto is_routine(const RoutineBounds<Real>& bounds, Real count, Real h, Real end) {
    const Real length = h < 0 ? -h : h;
    const Real to_row = h < 0 ? end - bounds.next_row : bounds.next_row - end;
    return (count < bounds.steps) && (length > bounds.shortest) && (length <= bounds.longest) && (to_row > 0);
}

/// A state may leave these sizes only in a step that is not routine, unless it is 0.
template <class Real>
[[gnu::always_inline]] inline auto is_straying(Real size, Real least, Real most) {
    return (size < least && size > 0) || size > most;
}

/// What a stepper gives an engine, so that routine steps can go on without it. The engine brings the last two up to
/// date.
struct RoutineRun {
    RoutineBounds<double> bounds;
    double limit = 0;
    std::span<const double> least_sizes, most_sizes;  ///< Of the states in a routine step, padded.
    Time time;
    double steps_taken = 0;
};

/// What a run's stepper leaves in its lane, beside the kernel's arguments, so that routine steps can go on without it.
/// Going through the driver takes several times as long as a step's share of the kernel.
struct LaneControlLayout : Layout {
    using Layout::Layout;

    StateField steps = state(1);  ///< These four are the RoutineBounds.
    StateField shortest = state(1);
    StateField longest = state(1);
    StateField next_row = state(1);
    StateField limit = state(1);
    StateField least_sizes = state(n);  ///< A state that is not 0 must stay between these two.
    StateField most_sizes = state(n);
    StateField time_high = state(1);
    StateField time_low = state(1);
    StateField steps_taken = state(1);
    StateField was_routine = state(1);  ///< Whether the kernel's last result became its next argument.
};

/// One run's place in a kernel that serves several.
struct Lane {
    LaneView kernel;
    LaneView control;
};

}  // namespace odec::runtime
