#include "runtime/driver/budget.hpp"

namespace odec::runtime {
namespace {

constexpr std::chrono::milliseconds report_interval(50);
constexpr std::size_t operations_between_checks = 100'000;
// From this cost of f on, one step may take long enough to be worth interrupting.
constexpr std::size_t min_interrupted_cost = 1000;

}  // namespace

Budget::Budget(Problem& problem, Limits given)
    : limits(std::move(given)),
      problem_(problem),
      interrupts_steps_(problem.info.rate_cost >= min_interrupted_cost && (limits.timeout || limits.progress)),
      work_between_checks_(static_cast<std::int64_t>(1 + operations_between_checks / (problem.info.rate_cost + 10))) {}

void Budget::start() {
    last_report_ = {};
    work_left_ = work_between_checks_;
}

void Budget::begin_call() {
    call_began_ = Clock::now();
    compiling_before_call_ = problem_.seconds_compiling();
}

void Budget::end_call() {
    problem_.stats.solve_seconds += seconds_in_call() - (problem_.seconds_compiling() - compiling_before_call_);
}

bool Budget::is_out_of_time() const {
    return limits.timeout && seconds_charged_ + problem_.stats.solve_seconds + seconds_in_call() > *limits.timeout;
}

bool Budget::report(double time, double fraction) {
    if (!limits.progress) return true;
    const Clock::time_point now = Clock::now();
    if (now - last_report_ < report_interval) return true;
    last_report_ = now;
    return limits.progress(time, fraction);
}

}  // namespace odec::runtime
