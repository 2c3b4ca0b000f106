#include "runtime/stepping/first_step.hpp"

#include "runtime/formulas/rough_pow.hpp"
#include "runtime/problem/failure.hpp"

namespace odec::runtime {

double FirstStep::find(double t, const double* x, double remaining, const Engine& engine, double shortest) {
    // An error may grow by the exponential of this in the first step of an implicit method.
    constexpr double max_growth = 0.25;
    const double step = std::max(from_derivatives(t, x, remaining, engine.starting_order()), shortest);
    if (engine.stability_limit() < infinity || engine.starting_order() == 1) return step;
    // An implicit step that is long beside a growing mode damps it, and its error estimate too.
    return step / std::max(1.0, std::copysign(step, remaining) * growth_rate(t, x) / max_growth);
}

FirstStep::Rates FirstStep::rates_at(double t, const double* x, double remaining) {
    problem_.rates(t, x, rates_.data());
    if (!all_finite(rates_.data(), problem_.size)) return {};
    double motion = 0;
    for (std::size_t i = 0; i < problem_.size; ++i)
        motion = std::max(motion, finite_or_zero(std::abs(rates_[i] / x[i])));
    kept_ = take_trial(t, x, remaining);
    return {motion, -std::copysign(1.0, remaining) * rayleigh_quotient(x)};
}

/// From the rates at x, it finds the probe and the rates there.
FirstStep::Trial FirstStep::take_trial(double t, const double* x, double remaining) {
    const double speed = tolerance_.norm(rates_.data(), x, x);
    const double size = std::max(tolerance_.norm(x, x, x), 1 / std::max(tolerance_.relative(), 1e-4));
    const double step = std::min(1e-3 * std::abs(remaining), 0.01 * size / speed);
    std::copy_n(x, problem_.size, probe_.begin());
    add_scaled(probe_.data(), std::copysign(step, remaining), rates_.data(), problem_.size);
    problem_.rates(t + std::copysign(step, remaining), probe_.data(), probe_rates_.data());
    return {step, speed, remaining};
}

double FirstStep::from_derivatives(double t, const double* x, double remaining, int order) {
    const std::optional<Trial> kept = std::exchange(kept_, std::nullopt);
    if (!kept) problem_.rates(t, x, rates_.data());
    require_defined(problem_, t, x, rates_.data());
    if (const auto state = tolerance_.find_unreachable(x)) throw unreachable_tolerance(problem_, t, *state);
    const double longest = std::abs(remaining);
    const auto [trial, speed, room] = kept && kept->remaining == remaining ? *kept : take_trial(t, x, remaining);
    add_scaled(probe_rates_.data(), -1, rates_.data(), problem_.size);
    const double change = tolerance_.norm(probe_rates_.data(), x, x) * trial;
    if (!(change < infinity)) return std::max(trial, 1e-200 * longest);
    if (change == 0) return speed == 0 ? longest : std::min(100 * trial, longest);
    // Over the trial step x changes by `moved` tolerances, and each further derivative is `pace` times larger.
    const double moved = std::max(speed * trial, std::sqrt(change));
    const double pace = change / moved;
    return std::min(trial * std::min(0.5 * rough_pow(pace / moved, 1.0 / (order + 1)) / pace, 100.0), longest);
}

/// Once from_derivatives() has run, this gives how fast a nudge grows that has the direction of x″. That is how x
/// leaves an equilibrium.
double FirstStep::growth_rate(double t, const double* x) {
    const double size = tolerance_.norm(probe_rates_.data(), x, x);
    if (size == 0 || !std::isfinite(size)) return 0;
    std::copy_n(x, problem_.size, probe_.begin());
    add_scaled(probe_.data(), 1 / size, probe_rates_.data(), problem_.size);
    problem_.rates(t, probe_.data(), probe_rates_.data());
    return rayleigh_quotient(x);
}

/// How fast the way from x to the probe grows.
double FirstStep::rayleigh_quotient(const double* x) const {
    double growth = 0;
    double square = 0;
    for (std::size_t i = 0; i < problem_.size; ++i) {
        const double weight = 1 / tolerance_.allowed(i, x[i]);
        const double nudge = weight * (probe_[i] - x[i]);
        growth += nudge * weight * (probe_rates_[i] - rates_[i]);
        square += nudge * nudge;
    }
    return finite_or_zero(growth / square);
}

}  // namespace odec::runtime
