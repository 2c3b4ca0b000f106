#include "runtime/problem/delays.hpp"

#include <fmt/core.h>

#include "runtime/problem/failure.hpp"

namespace odec::runtime {
namespace {

// No engine has a higher order.
constexpr int max_kink_order = 8;
// That one jump may give rise to. Each delay passes every kink on, one order smoother.
constexpr double max_descendants = 2000;
// A step may read so many steps of the past.
constexpr int max_steps_read = 4;
// Of the time so far: a delay that vanishes may be below 0 by the error of the state that it reads.
constexpr double ahead_slack = 1e-7;
// A delay may grow, so more is kept than any has needed: this many times as long, and at least so much.
constexpr double lags_kept = 4;
constexpr std::size_t bytes_kept = std::size_t{2} << 20U;
// Of the step.
constexpr double near_share = 1.0 / 8;

}  // namespace

Delays::Delays(Problem& problem)
    : problem_(problem),
      past_(problem.info.channels, problem.setup),
      times_(problem.info.delay_lines.size()),
      last_times_(times_),
      speeds_(times_) {
    const auto count = static_cast<double>(times_.size());
    for (double descendants = 1; highest_order_ < max_kink_order; ++highest_order_) {
        descendants *= (count + highest_order_ + 1) / (highest_order_ + 1);
        if (descendants > max_descendants) break;
    }
}

void Delays::start(double t, const double* x) {
    past_.start(t, x, problem_.info.has_history ? 0 : 1);
    for (const auto& [source, parameter] : problem_.info.channels)
        problem_.set_internal(parameter,
                              source.is_parameter ? problem_.setup.parameters[source.index] : x[source.index]);
    problem_.set_internal(problem_.info.internals.past, past_.handle());
    problem_.set_internal(problem_.info.internals.near, 0);
    problem_.bind_parameters();
    start_ = surveyed_ = t;
    longest_lag_ = 0;
    std::ranges::fill(speeds_, 1.0);
}

void Delays::survey(double t, const double* x) {
    last_times_.swap(times_);
    problem_.kernel(KernelKind::DelayedTimes)(t, x, times_.data());
    const double elapsed = t - std::exchange(surveyed_, t);
    shortest_lag_ = longest_step_ = infinity;
    for (std::size_t k = 0; k < times_.size(); ++k) {
        const double time = times_[k];
        const int line = problem_.info.delay_lines[k];
        if (time - t > ahead_slack * (t - start_) + 4 * epsilon * std::abs(t))
            throw Failure(t, fmt::format("the delay on line {} looks ahead, to t = {:.9g}. A delay must be 0 or more.",
                                         line, time));
        if (time < past_.earliest() && time >= start_) {
            throw Failure(
                t,
                fmt::format("the delay on line {} has leapt back to t = {:.9g}, which is no longer kept. To keep more, "
                            "add an output with a constant delay that is as long.",
                            line, time));
        }
        if (!std::isfinite(time)) continue;
        // So short a step shows mostly rounding.
        if (elapsed > 1e4 * epsilon * std::abs(t)) speeds_[k] = finite_or_zero((time - last_times_[k]) / elapsed);
        shortest_lag_ = std::min(shortest_lag_, t - time);
        longest_lag_ = std::max(longest_lag_, t - time);
        const double reach =
            past_.distance(time, speeds_[k] < 0 ? -max_steps_read - 1 : max_steps_read) / std::abs(speeds_[k]);
        longest_step_ = std::min(longest_step_, std::max(reach, 1e4 * epsilon * (std::abs(t) + t - start_)));
    }
    if (past_.bytes() > bytes_kept) past_.forget_before(t - lags_kept * longest_lag_);
}

void Delays::expect_step(double h) {
    past_.has_been_outrun();
    const std::optional<std::size_t> place = problem_.info.internals.near;
    if (!place) return;
    // In powers of two, so that it seldom changes. No delay that is tied may reach back past the last kink.
    double near = std::exp2(std::floor(std::log2(near_share * h)));
    if (!(shortest_lag_ < near)) near = 0;
    const double since_kink = surveyed_ - past_.last_kink().time;
    if (since_kink < near) near = since_kink >= shortest_lag_ ? since_kink + 4 * epsilon * std::abs(surveyed_) : 0;
    if (problem_.set_internal(place, near)) problem_.bind_parameters();
}

}  // namespace odec::runtime
