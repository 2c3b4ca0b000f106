#include "runtime/events/timed.hpp"

namespace odec::runtime {
namespace {

// This is a fraction of the time to the goal. It serves a crossing at t = 0, where doubles lie ever closer.
constexpr double finest_fraction = 1e-30;
// Enough for a function whose constant terms are 10¹⁸ times t.
constexpr int max_doublings = 60;

/// The time until the first function reaches an end of its range.
[[gnu::always_inline]] inline double least_wait(RangesView ranges, const double* g, const double* slopes,
                                                std::size_t n) {
    const auto lesser_wait = [=](auto at, auto least) __attribute__((always_inline)) {
        const auto wait = ((at(slopes) > 0 ? at(ranges.high) : at(ranges.low)) - at(g)) / at(slopes);
        const auto speed = magnitude(at(slopes));
        return speed > 0 && speed < infinity && wait < least ? wait : least;
    };
    std::size_t i = 0;
    Quad waits = Quad{} + infinity;
    for (; i + 4 <= n; i += 4) waits = lesser_wait(ReadFour{i}, waits);
    double wait = std::min({waits[0], waits[1], waits[2], waits[3]});
    for (; i < n; ++i) wait = lesser_wait(ReadOne{i}, wait);
    return wait;
}

}  // namespace

TimedSwitches::TimedSwitches(Problem& problem, Switches& switches, State& state)
    : problem_(problem), switches_(switches), state_(state) {
    for (std::size_t i = 0; i < switches.size(); ++i) {
        if (!switches.about(i).is_timed) continue;
        if (empty()) first_ = i;
        end_ = i + 1;
    }
    if (!empty()) rates_ = at_rest_ = Vector(problem.size);
}

std::optional<std::size_t> TimedSwitches::find_crossed(double t, const double* x) {
    g_.resize(switches_.g.size());
    switches_.evaluate(t, x, g_);
    const std::size_t i = runtime::find_next(first_, end_, IsOutside{switches_.awaited.view(), g_.data()});
    return i < end_ ? std::optional(i) : std::nullopt;
}

/// Finds the two neighbouring doubles between which a switch crosses, so that the run agrees with the model as written.
bool TimedSwitches::bracket(double t, const double* x, double guess, double precision) {
    const double direction = switches_.direction;
    const bool is_late = find_crossed(guess, x).has_value();
    double reach = std::max(epsilon * std::max(std::abs(guess), std::abs(guess - t)), precision);
    double other = guess;
    for (int i = 0;; ++i, reach *= 2) {
        if (i == max_doublings) return false;
        other = guess + (is_late ? -direction : direction) * reach;
        if (direction * (other - t) <= 0) other = t;
        if (other == t || find_crossed(other, x).has_value() != is_late) break;
    }
    inside_ = is_late ? other : guess;
    state_.outside = is_late ? guess : other;
    while (std::abs(state_.outside - inside_) > precision) {
        const double middle = inside_ + (state_.outside - inside_) / 2;
        if (middle == inside_ || middle == state_.outside) break;
        (find_crossed(middle, x) ? state_.outside : inside_) = middle;
    }
    return true;
}

std::optional<Breakpoint> TimedSwitches::find_next(double t, const double* x, double goal) {
    const double direction = switches_.direction;
    switches_.find_slopes(t, x, direction, at_rest_.data(), slopes_);
    const double wait =
        dispatch<least_wait>(switches_.awaited.view(first_), &switches_.g[first_], &slopes_[first_], end_ - first_);
    const double span = direction * (goal - t);
    if (!(wait <= span + 4 * Breakpoints::slack(std::abs(t) + std::abs(goal)))) return std::nullopt;
    const double precision = std::max(finest_fraction * span, std::numeric_limits<double>::min());
    if (!bracket(t, x, t + direction * std::max(wait, 0.0), precision)) return std::nullopt;

    const std::size_t i = find_crossed(state_.outside, x).value_or(first_);
    switches_.evaluate(inside_, x, g_);
    bool ends_before = g_[i] == switches_.nearest_level(i, g_[i]);
    if (!ends_before && switches_.about(i).in_rates) {
        // The old branch may have no value where it ends, as in if(t < 1, log(1 − t)/(1 − t), 0).
        problem_.kernel(KernelKind::Rates)(state_.outside, x, rates_.data());
        ends_before = !all_finite(rates_.data(), rates_.size());
    }
    return Breakpoint{ends_before ? inside_ : state_.outside, ends_before, Breakpoint::Source::Switches};
}

}  // namespace odec::runtime
