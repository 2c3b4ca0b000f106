#include "runtime/stepping/step_check.hpp"

namespace odec::runtime {

StepCheck::StepCheck(Problem& problem) {
    if (problem.info.has_pulses) step_limit_ = &problem.kernel(KernelKind::StepLimit);
    if (!problem.info.saturating.empty()) pole_guard_.emplace(problem);
}

void StepCheck::start(double t) {
    if (pole_guard_) pole_guard_->start(t);
}

double StepCheck::longest_step(double t, const double* x, double remaining) {
    const double longest = pole_guard_ ? pole_guard_->longest_step() : infinity;
    if (step_limit_ == nullptr) return longest;
    double limit = 0;
    (*step_limit_)(t, x, &limit);
    // The limit falls to zero at a pole, which is for error control to deal with.
    return std::min(longest, std::max(limit, 1e-12 * (std::abs(remaining) + std::abs(t))));
}

bool StepCheck::refuses(Candidate& step) {
    return pole_guard_ && pole_guard_->refuses(step.t, step.h, step.before, step.after);
}

void StepCheck::report(std::vector<std::string>& warnings) {
    if (pole_guard_) pole_guard_->report(warnings);
}

}  // namespace odec::runtime
