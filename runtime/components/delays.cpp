#include "runtime/components/delays.hpp"

#include <fmt/format.h>

#include "runtime/problem/failure.hpp"

namespace odec::runtime {
namespace {

// No engine has a higher order.
constexpr int max_kink_order = 8;
// The steps that one kink may cut short. Each delay passes every kink on, one order smoother.
constexpr double max_descendants = 2000;
// A step may read so many steps of the past.
constexpr int max_steps_read = 4;
// This is a fraction of the time so far: a delay that vanishes may be below 0 by the error of the state that it reads.
constexpr double ahead_slack = 1e-7;
// A delay may grow, so more is kept than any has needed: this many times as long, and at least so much.
constexpr double lags_kept = 4;
constexpr std::size_t bytes_kept = std::size_t{2} << 20U;
// This is a fraction of the step.
constexpr double near_fraction = 1.0 / 8;

}  // namespace

Delays::Delays(Problem& problem, State& state)
    : problem_(problem),
      state_(state),
      past_(problem.info.channels, problem.setup, state.past),
      iteration_(problem, past_),
      last_times_(problem.info.delay_lines.size()),
      cursors_(last_times_.size()) {
    problem.setup.past = &past_;
    state_.times = state_.speeds = last_times_;
    const auto count = static_cast<double>(state_.times.size());
    for (double descendants = 1; highest_order_ < max_kink_order; ++highest_order_) {
        descendants *= (count + highest_order_ + 1) / (highest_order_ + 1);
        if (descendants > max_descendants) break;
    }
    // A jump is an order rougher than a kink, so a whole generation more would descend from it, and each would end a
    // step.
    const bool may_jump = problem.info.has_history || !problem.info.events.empty();
    if (may_jump && highest_order_ > 0 && highest_order_ < max_kink_order) --highest_order_;
}

void Delays::start(double t, const double* x) {
    past_.start(t, x, problem_.info.has_history ? 0 : 1);
    for (const auto& [source, parameter] : problem_.info.channels)
        problem_.set_internal(parameter,
                              source.is_parameter ? problem_.setup.parameters[source.index] : x[source.index]);
    problem_.set_internal(problem_.info.internals.past, 1);
    problem_.set_internal(problem_.info.internals.near, 0);
    problem_.bind_parameters();
    state_.surveyed = t;
    state_.longest_lag = 0;
    std::ranges::fill(state_.speeds, 1.0);
}

void Delays::restart(double t, const double* x) {
    past_.cut(t, x);
    survey(t, x);
}

/// A kink that a delay brings round comes out one order smoother, unless a constraint passes it straight on.
bool Delays::end_instant(const Instant& instant) {
    if (problem_.info.is_sampled()) return false;
    int order = instant.has_jumped ? 0 : instant.changes.empty() ? 1 : std::numeric_limits<int>::max();
    for (const auto& [about, old_mode, mode] : instant.changes) {
        if (!about->in_rates) continue;
        const auto* kink = about->reads_past() ? past_.kink(std::max(mode, old_mode)) : nullptr;
        const int own = kink != nullptr ? kink->order : about->jumps ? 0 : 1;
        order = std::min(order, about->in_constraints && problem_.info.delays_unknowns ? own : own + 1);
    }
    return order <= highest_order_ && past_.add_kink(instant.t, order);
}

/// Throws Failure for a delay that looks ahead, or into what is forgotten.
void Delays::survey(double t, const double* x) {
    last_times_.swap(state_.times);
    problem_.kernel(KernelKind::DelayedTimes)(t, x, state_.times.data());
    const double elapsed = t - std::exchange(state_.surveyed, t);
    state_.shortest_lag = state_.longest_step = infinity;
    for (std::size_t k = 0; k < state_.times.size(); ++k) {
        const double time = state_.times[k];
        const int line = problem_.info.delay_lines[k];
        if (time - t > ahead_slack * (t - problem_.start_time) + 4 * epsilon * std::abs(t))
            throw Failure(
                Cause::Delay, t,
                fmt::format("the delay on line {} looks ahead, to t = {:.9g}. A delay must be 0 or more.", line, time));
        if (time < past_.earliest() && time >= problem_.start_time) {
            throw Failure(
                Cause::Delay, t,
                fmt::format("the delay on line {} has leapt back to t = {:.9g}, which is no longer kept. To keep more, "
                            "add an output with a constant delay that is as long.",
                            line, time));
        }
        if (!std::isfinite(time)) continue;
        // So short a step shows mostly rounding.
        if (elapsed > 1e4 * epsilon * std::abs(t)) state_.speeds[k] = finite_or_zero((time - last_times_[k]) / elapsed);
        state_.shortest_lag = std::min(state_.shortest_lag, t - time);
        state_.longest_lag = std::max(state_.longest_lag, t - time);
        const double reach =
            past_.distance(time, state_.speeds[k] < 0 ? -max_steps_read - 1 : max_steps_read, cursors_[k]) /
            std::abs(state_.speeds[k]);
        state_.longest_step =
            std::min(state_.longest_step, std::max(reach, 1e4 * epsilon * (std::abs(t) + t - problem_.start_time)));
    }
    if (past_.bytes() > bytes_kept) past_.forget_before(t - lags_kept * state_.longest_lag);
}

void Delays::expect_step(double h) {
    past_.has_been_outrun();
    const std::optional<std::size_t> place = problem_.info.internals.near;
    if (!place) return;
    // In powers of two, so that it seldom changes. No delay that is tied may reach back past the last kink.
    double near = std::exp2(std::floor(std::log2(near_fraction * h)));
    if (!(state_.shortest_lag < near)) near = 0;
    const double since_kink = state_.surveyed - past_.last_kink().time;
    if (since_kink < near)
        near = since_kink >= state_.shortest_lag ? since_kink + 4 * epsilon * std::abs(state_.surveyed) : 0;
    if (problem_.set_internal(place, near)) problem_.bind_parameters();
}

}  // namespace odec::runtime
