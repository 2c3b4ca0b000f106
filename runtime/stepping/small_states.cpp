#include "runtime/stepping/small_states.hpp"

#include <numbers>
#include <numeric>

#include "runtime/linear/abscissa.hpp"
#include "runtime/problem/failure.hpp"

namespace odec::runtime {
namespace {

// Under the default atol, a state is small once it is this much less accurate than rtol, or than the default rtol.
// Under the user's, it is small once it has about one digit left.
constexpr double tolerated_loss = 10;
// The logarithm of the growth that counts as coming back.
constexpr double max_growth = std::numbers::ln10;
// A fallen state that is seen to grow by this factor is reviewed at once.
constexpr double telling_rise = 3;
constexpr double max_rise_in_a_step = 1000;
// The logarithm of a growth in one step, after which the next is reviewed too.
constexpr double brisk_growth = 0.02;
// In units of atol.
constexpr double noise = 3;
constexpr double least_excused = 100;
constexpr int reviews_to_hover = 4;
// The logarithm of a decay over the whole span, far past what doubles can follow.
constexpr double max_decay = 1e4;
constexpr double reviews_in_a_span = 64;
// A review evaluates f once for each small state. A model that is not polynomial can change more abruptly.
constexpr std::int64_t steps_for_each_evaluation = 8;
constexpr std::int64_t steps_if_not_polynomial = 2;
// After this many losses, every state is followed, lest the run be repeated once for each.
constexpr int max_losses = 4;

/// Counts an occasion. Most states have nothing to find, so they are probed ever more seldom.
bool is_time_to_probe(std::int64_t& occasions) { return std::has_single_bit(static_cast<std::uint64_t>(++occasions)); }

double depth_for(const Tolerance& tolerance) {
    if (!tolerance.is_default()) return tolerated_loss;
    return std::max(tolerated_loss, 1 / (tolerated_loss * std::max(tolerance.relative(), default_rtol)));
}

}  // namespace

SmallStates::SmallStates(Problem& problem, Tolerance& tolerance, bool is_active)
    : problem_(problem),
      tolerance_(tolerance),
      errors_(problem, tolerance),
      depth_(is_active ? depth_for(tolerance) : 0),
      // Ahead of a travelling front, all of a large model is unstable, and tiny.
      watches_seeds_(tolerance.is_default() && problem.watched <= max_abscissa_size),
      states_(problem.watched),
      smallest_(problem.size),
      largest_(problem.size, infinity),
      point_(problem.size),
      rates_(problem.size) {
    for (auto* list : {&small_, &changeable_, &fallen_, &approaching_}) list->reserve(problem.size);
}

void SmallStates::start(double t, const double* x, double goal, bool follows_loss) {
    losses_ = follows_loss ? losses_ + 1 : 0;
    for (std::size_t i = 0; i < states_.size(); ++i) {
        const bool is_followed = follows_loss && (states_[i].is_followed || losses_ >= max_losses);
        states_[i] = {x[i] == 0 ? Phase::Empty : Phase::Large, is_followed};
    }
    small_.clear();
    alert_reviews_ = 0;
    ebb_ = infinity;
    span_ = goal - t;
    is_any_lost_ = is_any_hovering_ = is_put_off_ = false;
    warning_.clear();
    update(t, 0, x, 0);
}

void SmallStates::restart(double t, const double* x) {
    // A jump may have taken a state far below its atol, which the very next step must not use.
    for (std::size_t i = 0; i < states_.size() && losses_ > 0; ++i) follow_if_small(i, std::abs(x[i]));
    for (const std::size_t i : small_) {
        // A dose is no growth.
        if (states_[i].phase != Phase::Fallen || std::abs(x[i]) <= telling_rise * largest_[i]) continue;
        ebb_ = infinity;
        states_[i].since = t;
    }
}

void SmallStates::follow_if_small(std::size_t i, double size) {
    if (size > 0 && size < threshold(i) && states_[i].is_followed && !states_[i].is_excused && !states_[i].is_abandoned)
        tolerance_.follow_down(i);
}

void SmallStates::classify(std::size_t i, double step_start, double size, bool was_reviewed) {
    State& state = states_[i];
    state.is_excused = state.is_excused && size < threshold(i) && size > least_excused * tolerance_.absolute()[i];
    follow_if_small(i, size);
    const bool has_become_small =
        size > 0 && size < threshold(i) && (state.phase == Phase::Empty || state.phase == Phase::Large);
    if (has_become_small) {
        state.phase = state.phase == Phase::Empty ? Phase::Seeded : Phase::Fallen;
        state.since = step_start;
        state.growth = 0;
    } else if (size >= threshold(i)) {
        state.phase = Phase::Large;
    }
    smallest_[i] = state.phase == Phase::Large ? threshold(i) : 0;
    switch (state.phase) {
        case Phase::Empty: largest_[i] = 0; break;
        case Phase::Seeded: largest_[i] = threshold(i); break;
        case Phase::Large: largest_[i] = tolerance_.scale(i); break;
        case Phase::Fallen:
            if (has_become_small || was_reviewed)
                largest_[i] = std::min(threshold(i), telling_rise * std::max(size, tolerance_.absolute()[i]));
    }
}

/// In order. A state that has not fallen changes its phase or its sizes only by straying.
void SmallStates::list_changeable(const double* x, bool takes_all) {
    changeable_.resize(takes_all ? states_.size() : 0);
    std::iota(changeable_.begin(), changeable_.end(), 0);
    if (takes_all) return;
    auto next = fallen_.begin();
    for_each_found(states_.size(), Strays{x, smallest_.data(), largest_.data()}, [&](std::size_t i) {
        for (; next != fallen_.end() && *next <= i; ++next) {
            if (*next != i) changeable_.push_back(*next);
        }
        changeable_.push_back(i);
    });
    changeable_.insert(changeable_.end(), next, fallen_.end());
}

void SmallStates::update(double t, double h, const double* x, std::int64_t step) {
    tolerance_.follow(x);
    // A state that has just stopped being small has a last review, unless a jump has taken it far.
    std::erase_if(small_, [&](std::size_t i) { return std::abs(x[i]) > max_rise_in_a_step * threshold(i); });
    const bool was_idle = small_.empty();
    const auto has_risen = [&](std::size_t i) {
        return states_[i].phase == Phase::Fallen && std::abs(x[i]) > largest_[i];
    };
    bool is_due = !was_idle && (step >= review_step_ || std::abs(t - reviewed_) >= review_wait_ ||
                                std::ranges::any_of(small_, has_risen));
    // What a branch does past its end is no growth. Only one review is put off, as every step may have a crossing.
    is_put_off_ = is_due && !is_put_off_ && problem_.is_past_a_switch && problem_.is_past_a_switch(t, x);
    is_due = is_due && !is_put_off_;
    if (is_due && warning_.empty()) review(t, h, x);

    small_.clear();
    has_fallen_ = false;
    list_changeable(x, states_.size() <= max_abscissa_size || h == 0 || step >= review_step_);
    fallen_.clear();
    for (const std::size_t i : changeable_) {
        const bool was_large = states_[i].phase == Phase::Large;
        if (was_large && x[i] != 0 && std::abs(x[i]) < threshold(i)) resolve_conditions(t, x, i);
        classify(i, t - h, std::abs(x[i]), is_due);
        const Phase phase = states_[i].phase;
        if (was_large && phase == Phase::Fallen) ebb_ = infinity;
        has_fallen_ = has_fallen_ || phase == Phase::Fallen;
        if (phase == Phase::Fallen) fallen_.push_back(i);
        if (phase == Phase::Fallen || (phase == Phase::Seeded && watches_seeds_)) small_.push_back(i);
    }
    if (is_due || was_idle || small_.empty()) schedule_review(t, step);
}

/// A condition such as x < 1e-12 needs x to be right at that size.
void SmallStates::resolve_conditions(double t, const double* x, std::size_t i) {
    if (!tolerance_.is_default() || !is_time_to_probe(states_[i].falls)) return;
    const double size = errors_.switching_size(t, x, i);
    if (size < threshold(i)) tolerance_.tighten(i, size / depth_);
}

/// Growth that no one Jacobian shows, as in parametric resonance. The states' own sizes are the only sign of it.
bool SmallStates::has_swelled(const double* x) {
    // An oscillation can make the largest state swing widely.
    constexpr double max_swell = 3000;
    constexpr double telling_swell = 10;
    double height = 1;
    std::size_t highest = 0;
    for (std::size_t k = 0; k < small_.size(); ++k) {
        const double size = std::abs(x[small_[k]]) / tolerance_.absolute()[small_[k]];
        if (states_[small_[k]].phase != Phase::Fallen || size <= height) continue;
        height = size;
        highest = k;
    }
    if (height < ebb_ || (height > telling_swell * ebb_ && errors_.is_fed(highest))) ebb_ = height;
    return height > max_swell * ebb_;
}

bool SmallStates::is_read_closely(std::size_t k, double x) {
    // Of the threshold. A state that only passes through 0 is seldom seen below this.
    constexpr double deep = 0.01;
    const std::size_t i = small_[k];
    return std::abs(x) < deep * threshold(i) && is_time_to_probe(states_[i].deep_reviews) &&
           errors_.is_read_closely(k, depth_);
}

void SmallStates::schedule_review(double t, std::int64_t step) {
    const auto evaluations = static_cast<std::int64_t>(1 + std::min(small_.size(), max_abscissa_size));
    const std::int64_t steps =
        evaluations * (problem_.info.is_always_tame() ? steps_for_each_evaluation : steps_if_not_polynomial);
    reviewed_ = t;
    review_wait_ = small_.empty() ? infinity : std::abs(span_) / reviews_in_a_span;
    review_step_ = small_.empty() ? std::numeric_limits<std::int64_t>::max() : step + (alert_reviews_ > 0 ? 1 : steps);
    alert_reviews_ = std::max(alert_reviews_ - 1, 0);
}

void SmallStates::review(double t, double h, const double* x) {
    errors_.estimate(t, x, small_, std::copysign(span_, h));
    const bool is_swelling = has_swelled(x);
    for (std::size_t k = 0; k < small_.size(); ++k) {
        const std::size_t i = small_[k];
        State& state = states_[i];
        state.growth = std::max(0.0, state.growth + errors_.rate(k) * std::abs(t - std::exchange(state.since, t)));
        if (state.is_excused) state.growth = 0;
        if (errors_.rate(k) * std::abs(h) > brisk_growth) alert_reviews_ = std::max(alert_reviews_, 1);
        const bool hovers = problem_.info.has_branch_points && x[i] != 0 &&
                            std::abs(x[i]) < noise * tolerance_.absolute()[i] &&
                            errors_.rate(k) * std::abs(h) < -brisk_growth;
        if (hovers && ++state.hovers == reviews_to_hover) {
            state.hovers = 0;
            is_any_hovering_ = true;
        }
        const bool can_follow = tolerance_.is_default() && !state.is_followed;
        const bool has_leverage =
            errors_.spoils_others(k) && (errors_.rate(k) * std::abs(span_) > -max_decay || errors_.is_fed(k));
        const bool matters =
            state.phase == Phase::Fallen && (is_swelling || has_leverage || (can_follow && is_read_closely(k, x[i])));
        if (can_follow && (state.growth > max_growth || matters)) {
            state.is_followed = is_any_lost_ = true;
        } else if (state.growth > max_growth && warning_.empty()) {
            warning_ = regrown_state(problem_, t, i, tolerance_.absolute()[i]).what();
        }
    }
    // Those that have only begun to grow would soon be lost too.
    for (std::size_t k = 0; k < small_.size() && is_any_lost_; ++k) {
        if (states_[small_[k]].growth > 0) states_[small_[k]].is_followed = true;
    }
}

void SmallStates::resolve_near_zero(double t, const double* before, const double* after) {
    constexpr double near = 1000;
    // Each probe evaluates all of f, and in a large model many states may pass zero in one step.
    constexpr std::size_t most_probed_singly = 8;
    approaching_.clear();
    for (std::size_t i = 0; i < states_.size(); ++i) {
        const double atol = tolerance_.absolute()[i];
        if (before[i] == after[i] || std::copysign(1.0, before[i]) * after[i] > near * atol) continue;
        if (is_time_to_probe(states_[i].approaches)) approaching_.push_back(i);
    }
    if (approaching_.size() > most_probed_singly) errors_.drop_smooth(t, before, approaching_);
    for (const std::size_t i : approaching_) {
        const auto size = errors_.smooth_size(t, before, i);
        if (!size || *size >= tolerance_.absolute()[i]) continue;
        tolerance_.tighten(i, *size);
        review_step_ = 0;
    }
}

bool SmallStates::settle_vanished(double t, double* x) {
    // In units of atol.
    constexpr double vanished = 1e-20;
    constexpr double raised = 1e-10;
    is_any_hovering_ = false;
    const auto is_below = [&](std::size_t i, double size) {
        return states_[i].phase == Phase::Fallen && x[i] != 0 && std::abs(x[i]) < size * tolerance_.absolute()[i];
    };
    if (std::ranges::none_of(small_, [&](std::size_t i) { return is_below(i, noise); })) return false;
    for (std::size_t i = 0; i < point_.size(); ++i) point_[i] = i < states_.size() && is_below(i, noise) ? 0 : x[i];
    problem_.watched_rates(t, point_.data(), rates_.data());
    const bool exists_at_zero = all_finite(rates_.data(), rates_.size());
    bool has_moved = false;
    for (const std::size_t i : small_) {
        // Under a root, every step overshoots the zero at which the state would rest. Under a fraction bar, the
        // derivatives overflow on the way there.
        if (exists_at_zero ? !is_below(i, noise) || rates_[i] != 0 : !is_below(i, vanished)) continue;
        x[i] = exists_at_zero ? 0 : std::copysign(raised * tolerance_.absolute()[i], x[i]);
        has_moved = true;
    }
    return has_moved;
}

/// They still count as followed, so that a later growth is warned of.
bool SmallStates::abandon_deepest(const double* x) {
    constexpr double deep = 1e-75;
    // Far enough for settle_vanished() to raise them.
    constexpr double headroom = 1e40;
    bool has_abandoned = false;
    for (std::size_t i = 0; i < states_.size(); ++i) {
        State& state = states_[i];
        if (!state.is_followed || state.is_abandoned || x[i] == 0 || std::abs(x[i]) > deep) continue;
        tolerance_.raise_floor(i, headroom * std::abs(x[i]));
        state.is_abandoned = has_abandoned = true;
        review_step_ = 0;
    }
    return has_abandoned;
}

void SmallStates::lift(double* x) const {
    for (const std::size_t i : small_) {
        if (states_[i].phase == Phase::Fallen) x[i] = threshold(i);
    }
}

void SmallStates::report(std::vector<std::string>& warnings) const {
    if (!warning_.empty() && std::ranges::find(warnings, warning_) == warnings.end()) warnings.push_back(warning_);
}

}  // namespace odec::runtime
