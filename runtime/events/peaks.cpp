#include "runtime/events/peaks.hpp"

namespace odec::runtime {
namespace {

// Of the value. A state that is at rest may wander by a few roundings in each step.
constexpr double least_rise = 1e-13;
// Of the values around it. Two branches that meet at a kink differ by their slope times the rounding of t.
constexpr double least_jump = 1e-9;
// Of t. So far from a switch, an output as written is surely on one side of it.
constexpr double clearance = 64 * epsilon;

}  // namespace

Peaks::Peaks(Problem& problem, std::size_t event, const EventObserver& observer)
    : problem_(problem),
      event_(event),
      observer_(observer),
      triggers_(problem.kernel(KernelKind::Triggers)),
      results_(problem.info.conditions + 1),
      x_(problem.size) {}

Peaks::Trend Peaks::trend(double t, const double* x) {
    triggers_(t, x, results_.data());
    return {results_.back(), results_[event_] != 0};
}

void Peaks::start(double t, const double* x) {
    start_ = t;
    last_ = trend(t, x);
    has_risen_ = !last_.falls;
}

void Peaks::begin_instant(double t, const double* x) {
    arriving_ = trend(t, x);
    before_.take(problem_, x);
    if (!last_.falls && arriving_.value - last_.value > least_rise * std::abs(last_.value)) has_risen_ = true;
}

void Peaks::end_instant(double t, const double* x, bool has_jumped, double direction) {
    const Trend leaving = trend(t, x);
    const double jump = leaving.value - arriving_.value;
    const double scale = std::abs(last_.value) + std::abs(arriving_.value) + std::abs(leaving.value);
    const bool jumps = std::abs(jump) > least_jump * scale;
    const double shift = jumps && !has_jumped ? direction * clearance * (std::abs(t) + std::abs(t - start_)) : 0;
    if (jumps && jump < 0 && has_risen_) {
        after_.take(problem_, x);
        before_.restore(problem_);
        report(t, before_.x.data(), -shift);
        after_.restore(problem_);
    }
    if (jumps) has_risen_ = jump > 0;
    if (leaving.falls && std::exchange(has_risen_, false)) report(t, x, shift);
    last_ = leaving;
}

void Peaks::report(double t, const double* x, double shift) {
    ++problem_.stats.events;
    if (shift != 0) problem_.rates(t, x, x_.data());
    for (std::size_t k = 0; k < x_.size(); ++k) x_[k] = x[k] + (shift != 0 ? finite_or_zero(shift * x_[k]) : 0);
    if (observer_) observer_(event_, t + shift, x_);
}

}  // namespace odec::runtime
