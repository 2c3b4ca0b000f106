#include "runtime/engines/generated_loop.hpp"

namespace odec::runtime {

GeneratedLoop::GeneratedLoop(Problem& problem, const Tolerance& tolerance, const std::optional<KernelRequest>& request,
                             int rows, int evaluations)
    : problem_(problem),
      tolerance_(tolerance),
      kernel_(request && problem.size <= max_looped_size ? problem.find_kernel(*request) : nullptr),
      evaluations_(evaluations),
      rows_(kernel_ != nullptr ? problem.size : 0, rows),
      layout_(kernel_ != nullptr ? problem.size : 0),
      bounds_(layout_.size(Array::Extra)) {}

const LoopStatus<double>& GeneratedLoop::call(double* memory, RoutineRun<double>& run, RoutineSizes sizes) {
    double* const bounds = bounds_.data();
    for (std::size_t i = 0; i < layout_.n; ++i) {
        *layout_.atol[i].in(bounds) = tolerance_.absolute()[i];
        if (sizes.least == nullptr) continue;
        *layout_.least_sizes[i].in(bounds) = sizes.least[i];
        *layout_.most_sizes[i].in(bounds) = sizes.most[i];
    }
    *layout_.rtol.in(bounds) = tolerance_.relative();
    status_ = {.run = run};
    (*kernel_)(memory, rows_.data(), bounds, reinterpret_cast<double*>(&status_));
    const auto routine_steps = static_cast<std::int64_t>(status_.run.steps_taken - run.steps_taken);
    run = status_.run;
    kernel_->count_passes(routine_steps);
    problem_.stats.rhs_evals +=
        (routine_steps + 1) * evaluations_ + static_cast<std::int64_t>(status_.extra_evaluations);
    const bool has_converged = !std::isnan(status_.error);
    policy_.note_successes(routine_steps + (has_converged ? 1 : 0));
    if (!has_converged) policy_.note_failure();
    return status_;
}

}  // namespace odec::runtime
