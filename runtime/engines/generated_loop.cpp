#include "runtime/engines/generated_loop.hpp"

namespace odec::runtime {

GeneratedLoop::GeneratedLoop(Problem& problem, const Tolerance& tolerance, std::optional<KernelRequest> request,
                             int rows, int evaluations)
    : problem_(problem),
      tolerance_(tolerance),
      request_(std::move(request)),
      kernel_(request_ && problem.size <= max_looped_size ? problem.find_kernel(*request_) : nullptr),
      evaluations_(evaluations),
      rows_(kernel_ != nullptr ? problem.size : 0, rows),
      layout_(kernel_ != nullptr ? problem.size : 0, problem.info.screened),
      bounds_(layout_.size(Array::Extra)) {}

inline void GeneratedLoop::prepare(const RoutineRun<double>& run, RoutineSizes sizes) {
    const LaneView bounds{{nullptr, nullptr, bounds_.data()}};
    for (std::size_t i = 0; i < layout_.n; ++i) {
        bounds[layout_.atol[i]] = tolerance_.absolute()[i];
        if (sizes.least == nullptr) continue;
        bounds[layout_.least_sizes[i]] = sizes.least[i];
        bounds[layout_.most_sizes[i]] = sizes.most[i];
    }
    bounds[layout_.rtol] = tolerance_.relative();
    problem_.ranges.write(layout_, bounds);
    status_ = {.run = run, .has_run = 1, .goes_on = 1};
    first_step_ = run.steps_taken;
}

/// It gives the routine steps.
inline std::int64_t GeneratedLoop::count_work() {
    const auto routine_steps = static_cast<std::int64_t>(status_.run.steps_taken - first_step_);
    problem_.stats.rhs_evals +=
        (routine_steps + 1) * evaluations_ + static_cast<std::int64_t>(status_.extra_evaluations);
    const bool has_converged = !std::isnan(status_.error);
    policy_.note_successes(routine_steps + (has_converged ? 1 : 0));
    if (!has_converged) policy_.note_failure();
    return routine_steps;
}

const LoopStatus<double>& GeneratedLoop::run(RoutineRun<double>& run, RoutineSizes sizes) {
    prepare(run, sizes);
    (*kernel_)(memory_.data(), rows_.data(), bounds_.data(), reinterpret_cast<double*>(&status_));
    run = status_.run;
    kernel_->count_passes(count_work());
    return status_;
}

void GeneratedLoop::enter_lane(const LaneView& lane, const RoutineRun<double>& run, RoutineSizes sizes) {
    prepare(run, sizes);
    const LaneLayout layout = lane_layout();
    lane.write(layout.memory, memory_.data());
    lane.write(layout.rows, rows_.data());
    lane.write(layout.bounds, bounds_.data());
    lane.write(layout.status, reinterpret_cast<const double*>(&status_));
}

const RoutineRun<double>& GeneratedLoop::leave_lane(const LaneView& lane) {
    const LaneLayout layout = lane_layout();
    lane.read(layout.memory, memory_.data());
    lane.read(layout.rows, rows_.data());
    lane.read(layout.status, reinterpret_cast<double*>(&status_));
    count_work();
    has_left_lane_ = true;
    return status_.run;
}

}  // namespace odec::runtime
