#include "runtime/events/peaks.hpp"

namespace odec::runtime {
namespace {

// This is a fraction of the value. A state that is at rest may wander by a few roundings in each step.
constexpr double least_rise = 1e-13;
// It is measured in tolerances. An explicit engine at the edge of its stability rings by some of them.
constexpr double ringing = 20;
// This is a fraction of the values around it. Two branches that meet at a kink differ by their slope times the rounding
// of t.
constexpr double least_jump = 1e-9;
// This is a fraction of t. So far from a switch, an output as written is surely on one side of it.
constexpr double clearance = 64 * epsilon;

}  // namespace

Peaks::Peaks(Problem& problem, const Tolerance* tolerance, std::size_t event, const EventObserver& observer,
             State& state)
    : problem_(problem),
      tolerance_(tolerance),
      event_(event),
      observer_(observer),
      triggers_(problem.kernel(KernelKind::Triggers)),
      results_(problem.info.conditions + 1),
      x_(problem.size),
      state_(state) {}

double Peaks::value_at(double t, const double* x) {
    triggers_(t, x, results_.data());
    return results_.back();
}

double Peaks::noise_at(double t, const double* x, double value) {
    double noise = 0;
    // The signs differ in the second nudge, lest a difference of states hide both.
    for (std::size_t nudge = 0; nudge < 2 && tolerance_ != nullptr; ++nudge) {
        for (std::size_t i = 0; i < x_.size(); ++i)
            x_[i] = x[i] + ((i & nudge) == 0 ? 1 : -1) * (1 + 1 / (2.0 + static_cast<double>(i))) *
                               tolerance_->allowed(i, x[i]);
        noise = std::max(noise, ringing * finite_or_zero(std::abs(value_at(t, x_.data()) - value)));
    }
    return std::max(noise, least_rise * std::abs(value));
}

void Peaks::start(double t, const double* x) {
    state_.last = state_.trough = value_at(t, x);
    state_.has_risen = false;
    // A run may start at a maximum, but not on the way down from one.
    if (results_[event_] == 0) state_.trough = -infinity;
}

void Peaks::begin_instant(double t, const double* x) {
    arriving_ = value_at(t, x);
    before_.take(problem_, x);
    modes_before_ = problem_.modes;
}

void Peaks::end_instant(double t, const double* x, bool has_jumped, double direction) {
    const double leaving = value_at(t, x);
    const double scale = std::abs(state_.last) + std::abs(arriving_) + std::abs(leaving);
    const bool jumps = std::abs(leaving - arriving_) > least_jump * scale;
    const double shift =
        jumps && !has_jumped ? direction * clearance * (std::abs(t) + std::abs(t - problem_.start_time)) : 0;
    if (jumps) {
        after_.take(problem_, x);
        before_.restore(problem_);
        std::ranges::swap_ranges(modes_before_, problem_.modes);
        visit(t, before_.x.data(), arriving_, -shift);
        std::ranges::swap_ranges(modes_before_, problem_.modes);
        after_.restore(problem_);
    }
    visit(t, x, state_.last = leaving, shift);
}

void Peaks::descend_to(double value) {
    Summit& summit = state_.summit;
    if (state_.has_risen && value < summit.value - summit.noise) {
        state_.has_risen = false;
        state_.trough = value;
        ++problem_.stats.events;
        present_.take(problem_, x_.data());
        summit.point.restore(problem_);
        std::ranges::swap_ranges(summit.modes, problem_.modes);
        if (observer_) observer_(event_, summit.t, summit.point.x);
        std::ranges::swap_ranges(summit.modes, problem_.modes);
        present_.restore(problem_);
    }
    state_.trough = std::min(state_.trough, value);
}

/// The point is taken `shift` later.
void Peaks::visit(double t, const double* x, double value, double shift) {
    descend_to(value);
    Summit& summit = state_.summit;
    // Of a plateau, the end counts.
    if (!(state_.has_risen ? value >= summit.value - least_rise * std::abs(value) : value > state_.trough)) return;
    const double noise = noise_at(t, x, value);
    if (!state_.has_risen && !(value > state_.trough + noise)) return;
    state_.has_risen = true;
    if (shift != 0) problem_.rates(t, x, x_.data());
    for (std::size_t k = 0; k < x_.size(); ++k) x_[k] = x[k] + (shift != 0 ? finite_or_zero(shift * x_[k]) : 0);
    summit.t = t + shift;
    summit.value = value;
    summit.noise = noise;
    summit.point.take(problem_, x_.data());
    summit.modes = problem_.modes;
}

}  // namespace odec::runtime
