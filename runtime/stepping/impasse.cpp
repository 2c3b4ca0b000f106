#include "runtime/stepping/impasse.hpp"

#include <numeric>

namespace odec::runtime {
namespace {

// Between reviews. Failures that are rarer than this are the ordinary work of step control.
constexpr std::int64_t max_steps = 400;
constexpr int max_short_steps = 100;
// In roundings of the time so far: the doubt about when anything began.
constexpr double blur_roundings = 64;
// In tolerances, between reviews. A spike takes no time either, but goes further.
constexpr double least_progress = 100;
constexpr int max_standstills = 12;
// In tolerances. The errors of the steps hold a state a little way off an edge.
constexpr double edge_reach = 10;
// Of a state, for the atol that rounding can earn it.
constexpr double max_blurred_share = 1e-3;

}  // namespace

Impasse::Impasse(Problem& problem, Tolerance& tolerance, SmallStates& small_states)
    : problem_(problem),
      tolerance_(tolerance),
      small_states_(small_states),
      marked_x_(problem.size),
      point_(marked_x_),
      rates_(marked_x_),
      rates_ahead_(marked_x_),
      probed_rates_(marked_x_) {}

void Impasse::start(double t, const double* x) {
    std::copy_n(x, problem_.size, marked_x_.begin());
    start_ = t;
    marked_time_ = {t};
    marked_steps_ = failures_ = last_short_step_ = 0;
    short_steps_ = standstills_ = 0;
}

bool Impasse::is_defined(double t) {
    problem_.rates(t, point_.data(), probed_rates_.data());
    return all_finite(probed_rates_.data(), problem_.size);
}

/// Moves state i of the point as near to `beyond` as f exists, and says whether its rate is 0 there.
bool Impasse::rests_on_edge(double t, std::size_t i, double beyond) {
    double inside = std::exchange(point_[i], beyond);
    if (is_defined(t)) return false;
    while (point_[i] = std::midpoint(inside, beyond), point_[i] != inside && point_[i] != beyond)
        (is_defined(t) ? inside : beyond) = point_[i];
    point_[i] = inside;
    return is_defined(t) && probed_rates_[i] == 0;
}

/// Under a root, a state reaches the edge of the domain in finite time and stays, as y does 1 for y′ = √(1 − y²). But
/// every step that would get there overshoots. SmallStates sees to an edge at 0.
bool Impasse::settle_on_edge(double t, double* x, double direction) {
    problem_.rates(t, x, rates_.data());
    const auto ahead = [&](std::size_t i) {
        const double reach = std::copysign(edge_reach * tolerance_.allowed(i, x[i]), direction * rates_[i]);
        return rates_[i] != 0 && std::abs(x[i]) > 2 * std::abs(reach) ? x[i] + reach : x[i];
    };
    for (std::size_t i = 0; i < problem_.size; ++i) point_[i] = ahead(i);
    if (is_defined(t)) return false;
    std::copy_n(x, problem_.size, point_.begin());
    rates_ahead_.swap(probed_rates_);
    bool has_moved = false;
    for (std::size_t i = 0; i < problem_.size; ++i) {
        if (!std::isfinite(rates_ahead_[i]) && ahead(i) != x[i] && rests_on_edge(t, i, ahead(i))) {
            x[i] = point_[i];
            has_moved = true;
        }
        point_[i] = x[i];
    }
    return has_moved;
}

/// A state that has only just left 0 can have a default atol below what it gains in one rounding of time.
bool Impasse::loosen_blurred(Time t, const double* x, double direction) {
    if (!tolerance_.is_default()) return false;
    problem_.rates(t.high, x, rates_.data());
    const double lapse = blur_roundings * rounding(t);
    // One that is still at 0 has no rate yet.
    std::copy_n(x, problem_.size, point_.begin());
    add_scaled(point_.data(), direction * lapse, rates_.data(), problem_.size);
    problem_.rates(t.high + direction * lapse, point_.data(), rates_ahead_.data());
    bool has_loosened = false;
    for (std::size_t i = 0; i < problem_.size; ++i) {
        const double blur = finite_or_zero(std::abs(x[i] == 0 ? rates_ahead_[i] : rates_[i])) * lapse;
        const double least = x[i] == 0 ? blur : std::min(blur, max_blurred_share * std::abs(x[i]));
        if (least <= 2 * tolerance_.allowed(i, x[i]) || !tolerance_.loosen(i, least)) continue;
        small_states_.excuse(i);
        has_loosened = true;
    }
    return has_loosened;
}

void Impasse::note_short_step(Time t, const double* x, std::int64_t step, double h) {
    short_steps_ = std::exchange(last_short_step_, step) + 1 == step ? short_steps_ + 1 : 0;
    if (short_steps_ < max_short_steps) return;
    short_steps_ = 0;
    loosen_blurred(t, x, std::copysign(1.0, h));
}

Impasse::Action Impasse::review(Time t, double* x, std::int64_t steps, double h) {
    const std::int64_t taken = steps - std::exchange(marked_steps_, steps);
    const double span = std::abs(std::exchange(marked_time_, t).until(t));
    add_scaled(marked_x_.data(), -1, x, problem_.size);
    const bool stands_still =
        span < short_step(t) * static_cast<double>(taken) && tolerance_.norm(marked_x_.data(), x, x) < least_progress;
    std::copy_n(x, problem_.size, marked_x_.begin());
    const double direction = std::copysign(1.0, h);
    standstills_ = stands_still && !loosen_blurred(t, x, direction) ? standstills_ + 1 : 0;
    if (standstills_ >= max_standstills) return Action::GiveUp;
    const bool may_be_at_edge = taken <= max_steps && problem_.info.has_branch_points;
    return may_be_at_edge && settle_on_edge(t.high, x, direction) ? Action::Restart : Action::None;
}

}  // namespace odec::runtime
