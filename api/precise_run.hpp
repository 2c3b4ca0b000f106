// From what a host asks for to a run in double-double.
#pragma once

#include "odec/precise.hpp"

namespace odec::detail {

/// Throws what a run would for its options.
void check_precisely(const PreciseModel& model, const Options& options, const PreciseNumbers& numbers);
/// The start and the end.
std::pair<DoubleDouble, DoubleDouble> precise_span(const PreciseModel& model, const Options& options,
                                                   const PreciseNumbers& numbers);

/// As PreciseModel::solve(). The last two may be empty, and are those of facade::on_path() and Integrator::log_steps().
Outcome solve_precisely(const PreciseModel& model, const Options& options, const PreciseNumbers& numbers,
                        const PreciseRowCallback& on_row, const std::function<void(std::span<const double>)>& on_path,
                        const StepCallback& on_step);

}  // namespace odec::detail
