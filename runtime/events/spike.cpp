#include "runtime/events/spike.hpp"

namespace odec::runtime {
namespace {

// Along the leap. They crowd at its start, where nearly all its time is spent.
constexpr int samples = 40;
constexpr double sample_ratio = 0.6;
// It is measured in steps. What takes no longer still takes no time to speak of.
constexpr double longest_leap = 1e6;
// Of the leap, so that rounding leaves it past the level.
constexpr double overshoot = 1e-12;

}  // namespace

/// A function that each step brings nearer to its level, by more than the tolerance.
std::optional<std::size_t> Spike::find_approached(double t, const double* x, double step) {
    const Vector& drifts = switches_.find_drifts(t, x);
    const Vector& uncertainties = switches_.find_uncertainties(t, x);
    std::optional<std::size_t> first;
    double least_wait = infinity;
    for (std::size_t i = 0; i < switches_.size(); ++i) {
        if (switches_.role(i) != Switches::Role::Watched || !(std::abs(drifts[i]) * step > uncertainties[i])) continue;
        const Range range = switches_.scanned[i];
        const double wait = ((drifts[i] > 0 ? range.high : range.low) - switches_.g[i]) / drifts[i];
        if (wait < least_wait) first = i;
        least_wait = std::min(least_wait, wait);
    }
    return first;
}

/// Whether the state goes that far within the time, while no other moves by as much as its tolerance.
bool Spike::runs_alone(double t, const double* x, std::size_t state, double distance, double allowed_time) {
    point_.assign(x, x + problem_.size);
    for (int k = samples; k >= 0; --k) {
        const double fraction = std::pow(sample_ratio, k);
        point_[state] = x[state] + fraction * distance;
        problem_.rates(t, point_.data(), rates_.data());
        // This bounds the time that the stretch to the next sample takes.
        const double time = fraction * distance / (switches_.direction * rates_[state]);
        if (std::signbit(time) || !(time < allowed_time)) return false;
        for (std::size_t other = 0; other < problem_.size; ++other) {
            if (other != state && !(std::abs(rates_[other]) * time <= tolerance_.allowed(other, x[other])))
                return false;
        }
    }
    return true;
}

/// The rate may overflow well before the threshold, so a state that runs away alone is put there at once.
bool Spike::leap(double t, double* x, double step, std::size_t i) {
    rates_.resize(problem_.size);
    problem_.rates(t, x, rates_.data());
    for (std::size_t k = 0; k < problem_.size; ++k) rates_[k] = std::abs(rates_[k]) / tolerance_.allowed(k, x[k]);
    const auto state = static_cast<std::size_t>(std::ranges::max_element(rates_) - rates_.begin());
    change_.assign(problem_.size, 0);
    change_[state] = 1;
    switches_.find_slopes(t, x, 0, change_.data(), slopes_);
    const Range range = switches_.scanned[i];
    const double bound = switches_.find_drifts(t, x)[i] > 0 ? range.high : range.low;
    const double distance = (bound - switches_.g[i]) / slopes_[i];
    if (!std::isfinite(distance) || !runs_alone(t, x, state, distance, longest_leap * step)) return false;

    // Only if g is linear in the state does that end on the level.
    point_[state] = x[state] + (1 - overshoot) * distance;
    before_.resize(switches_.g.size());
    switches_.evaluate(t, point_.data(), before_);
    for (std::size_t j = 0; j < before_.size(); ++j) {
        if (switches_.scanned[j].excludes(before_[j])) return false;
    }
    point_[state] = x[state] + (1 + overshoot) * distance;
    change_.resize(switches_.g.size());
    switches_.evaluate(t, point_.data(), change_);
    if (!range.excludes(change_[i])) return false;
    x[state] = point_[state];
    switches_.g = change_;
    return true;
}

Spike::Action Spike::follow(double t, double* x, double step) {
    const auto approached = find_approached(t, x, step);
    return !approached ? Action::None : leap(t, x, step, *approached) ? Action::Leap : Action::Restart;
}

}  // namespace odec::runtime
