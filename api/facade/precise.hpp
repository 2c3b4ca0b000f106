// What the program and the laboratory need of double-double beyond the public API.
#pragma once

#include "odec/precise.hpp"

namespace odec::facade {

/// Nothing if double-double does not serve the model.
std::optional<PreciseModel> try_precise(const Model& model);
/// The start and the end, whatever the method.
std::pair<DoubleDouble, DoubleDouble> span_of(const PreciseModel& model, Options options, PreciseNumbers numbers);
/// Throws what a run would for its options.
void check(const PreciseModel& model, const Options& options, const PreciseNumbers& numbers);

/// As PreciseModel::solve(). The last two may be empty, and are those of on_path() and Integrator::log_steps().
Outcome solve(const PreciseModel& model, const Options& options, const PreciseNumbers& numbers,
              const PreciseRowCallback& on_row, const std::function<void(std::span<const double>)>& on_path,
              const StepCallback& on_step);

/// The shortest decimal that rounds to it, for which a double stands in such a run.
DoubleDouble as_decimal(double value);

}  // namespace odec::facade
