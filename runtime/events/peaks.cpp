#include "runtime/events/peaks.hpp"

namespace odec::runtime {
namespace {

// This is a fraction of the value. A state that is at rest may wander by a few roundings in each step.
constexpr double least_rise = 1e-13;
// This is a fraction of the values around it. Two branches that meet at a kink differ by their slope times the rounding
// of t.
constexpr double least_jump = 1e-9;
// This is a fraction of t. So far from a switch, an output as written is surely on one side of it.
constexpr double clearance = 64 * epsilon;

}  // namespace

Peaks::Peaks(Problem& problem, std::size_t event, const EventObserver& observer, State& state)
    : problem_(problem),
      event_(event),
      observer_(observer),
      triggers_(problem.kernel(KernelKind::Triggers)),
      results_(problem.info.conditions + 1),
      x_(problem.size),
      state_(state) {}

Peaks::Trend Peaks::trend(double t, const double* x) {
    triggers_(t, x, results_.data());
    return {results_.back(), results_[event_] != 0};
}

void Peaks::start(double t, const double* x) {
    state_.last = trend(t, x);
    state_.has_risen = !state_.last.falls;
}

void Peaks::begin_instant(double t, const double* x) {
    arriving_ = trend(t, x);
    before_.take(problem_, x);
    if (!state_.last.falls && arriving_.value - state_.last.value > least_rise * std::abs(state_.last.value))
        state_.has_risen = true;
}

void Peaks::end_instant(double t, const double* x, bool has_jumped, double direction) {
    const Trend leaving = trend(t, x);
    const double jump = leaving.value - arriving_.value;
    const double scale = std::abs(state_.last.value) + std::abs(arriving_.value) + std::abs(leaving.value);
    const bool jumps = std::abs(jump) > least_jump * scale;
    const double shift =
        jumps && !has_jumped ? direction * clearance * (std::abs(t) + std::abs(t - problem_.start_time)) : 0;
    if (jumps && jump < 0 && state_.has_risen) {
        after_.take(problem_, x);
        before_.restore(problem_);
        report(t, before_.x.data(), -shift);
        after_.restore(problem_);
    }
    if (jumps) state_.has_risen = jump > 0;
    if (leaving.falls && std::exchange(state_.has_risen, false)) report(t, x, shift);
    state_.last = leaving;
}

void Peaks::report(double t, const double* x, double shift) {
    ++problem_.stats.events;
    if (shift != 0) problem_.rates(t, x, x_.data());
    for (std::size_t k = 0; k < x_.size(); ++k) x_[k] = x[k] + (shift != 0 ? finite_or_zero(shift * x_[k]) : 0);
    if (observer_) observer_(event_, t + shift, x_);
}

}  // namespace odec::runtime
