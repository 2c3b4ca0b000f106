// The arguments of the kernels that loop over the routine steps of an error-controlled multistep method.
//
// A call starts from a step that has been accepted, and ends with the first attempt that is not routine. It works in
// place, on the engine's own memory: Clock is the method's Memory in runtime/formulas, State holds the rows of each
// state, and Result is a LoopStatus. A wide kernel returns once any lane has made such an attempt, and the others can
// go on in the next call.
#pragma once

#include "runtime/contract/layouts.hpp"
#include "runtime/formulas/routine_step.hpp"

namespace odec::runtime {

/// Past this size the engines' own sums, four states at a time, are as quick.
inline constexpr std::size_t max_looped_size = 12;

/// The rows of four states lie side by side, so that the runtime can read them as quads.
constexpr std::size_t place_in_rows(std::size_t state, int row, int rows) {
    return state / 4 * 4 * static_cast<std::size_t>(rows) + 4 * static_cast<std::size_t>(row) + state % 4;
}

struct LoopBoundsLayout : Layout {
    LoopBoundsLayout(std::size_t state_count, std::size_t screened_count)
        : Layout(state_count), screened(screened_count) {}

    std::size_t screened;
    ExtraField atol = padded_extra(n);
    ExtraField least_sizes = padded_extra(n);
    ExtraField most_sizes = padded_extra(n);
    ExtraField rtol = extra(1);
    ExtraField low = extra(screened);  ///< The ranges of the switching functions.
    ExtraField high = extra(screened);
};

/// The error, the excess and the proposal are those of the last attempt.
template <class Real>
struct LoopStatus {
    RoutineRun<Real> run;
    Real error{};     ///< In tolerances. It is NaN if the iteration did not converge, or met an undefined value.
    Real excess{};    ///< At most 0 if the step resolves every operation of f.
    Real proposal{};  ///< The length of the next step, if this one has passed.
    Real extra_evaluations{};  ///< Of f, in the whole call, beyond those that every step makes.
    Real is_clear{};           ///< Whether the step stays within the ranges of the switching functions.
    Real has_run{};            ///< These two serve a wide kernel, for each lane.
    Real goes_on{};
    /// Only a loop that stands alone reads this. The step before has been added to the past already.
    Real is_retry{};
};

/// Of the member of a LoopStatus<double> at that offset.
constexpr ResultField field_of_status(std::size_t bytes) { return {bytes / sizeof(double), 1}; }

}  // namespace odec::runtime
