#include "runtime/monitors/small_states.hpp"

#include <algorithm>
#include <numbers>

#include "runtime/problem/failure.hpp"

namespace odec::runtime {
namespace {

// Under the default atol, a state is small once it is this much less accurate than rtol, or than the default rtol.
// Under the user's, it is small once it has about one digit left.
constexpr double tolerated_loss = 10;
// A state comes back once the logarithm of its growth reaches this.
constexpr double max_growth = std::numbers::ln10;
// Only a jump takes a state so far above its threshold.
constexpr double max_rise_in_a_step = 1000;
// A decay whose logarithm over the whole span is this large goes far past what doubles can follow.
constexpr double max_decay = 1e4;
// The reviews sample the rate of growth, so they come at every step while its logarithm in one exceeds this.
constexpr double brisk_growth = 0.02;
// It is in units of atol.
constexpr double deep_in_edge = 1e-4;
constexpr int hastened_reviews = 4;
constexpr double reviews_in_a_span = 64;
// A review evaluates f once for each small state. A model that is not polynomial can change more abruptly.
constexpr std::int64_t steps_for_each_evaluation = 8;
constexpr std::int64_t steps_if_not_polynomial = 2;

double depth_for(const Tolerance& tolerance) {
    if (!tolerance.is_default()) return tolerated_loss;
    return std::max(tolerated_loss, 1 / (tolerated_loss * std::max(tolerance.relative(), default_rtol)));
}

}  // namespace

SmallStates::SmallStates(Problem& problem, const Tolerance& tolerance, State& state, bool is_active)
    : problem_(problem),
      tolerance_(tolerance),
      state_(state),
      errors_(problem, tolerance),
      depth_(is_active ? depth_for(tolerance) : 0) {
    for (auto* list : {&small_, &suspects_}) list->reserve(is_active ? problem.watched : 0);
}

void SmallStates::start(double t, const double* x, double span) {
    state_ = {.watches = std::move(state_.watches),
              .span = span,
              .end = t + span,
              .review_time = std::copysign(infinity, span)};
    state_.watches.resize(problem_.watched);
    for (std::size_t i = 0; i < problem_.watched; ++i) state_.watches[i] = {x[i] == 0 ? Phase::AtZero : Phase::Large};
}

void SmallStates::classify(std::size_t i, double step_start, double value) {
    const double size = std::abs(value);
    Watch& watch = state_.watches[i];
    const Phase before = watch.phase;
    const bool was_small = before == Phase::Rising || before == Phase::Fallen;
    if (size > 0 && size >= threshold(i)) {
        watch.phase = Phase::Large;
        watch.ignores_growth = false;
        watch.is_negative = value < 0;
    } else if (size > 0 && !was_small) {
        watch.phase = before == Phase::AtZero ? Phase::Rising : Phase::Fallen;
        watch.since = watch.small_from = step_start;
        watch.growth = 0;
        if (before == Phase::Large) state_.ebb = infinity;
    }
    if (watch.phase == before) return;
    if (was_small) --(before == Phase::Rising ? state_.rising : state_.fallen);
    if (watch.phase != Phase::Large) ++(watch.phase == Phase::Rising ? state_.rising : state_.fallen);
}

void SmallStates::note_dose(std::size_t i, double t) {
    state_.ebb = infinity;
    state_.watches[i].since = t;
}

void SmallStates::hasten_reviews() {
    state_.review_step = 0;
    state_.hastened_reviews = hastened_reviews;
}

void SmallStates::schedule_review(double t, bool has_reviewed) {
    constexpr std::int64_t never = std::numeric_limits<std::int64_t>::max();
    if (count() > 0 && !has_reviewed && state_.review_step != never) return;
    const auto evaluations = static_cast<std::int64_t>(1 + std::min(count(), max_abscissa_size));
    const std::int64_t steps =
        evaluations * (problem_.info.is_always_resolved() ? steps_for_each_evaluation : steps_if_not_polynomial);
    state_.review_step = count() > 0 ? problem_.stats.steps + (state_.hastened_reviews > 0 ? 1 : steps) : never;
    state_.hastened_reviews = std::max(state_.hastened_reviews - 1, 0);
    state_.review_time = count() > 0 ? t + state_.span / reviews_in_a_span : std::copysign(infinity, state_.span);
}

/// Finds growth that no one Jacobian shows, as in parametric resonance. The states' own sizes are the only sign of it.
bool SmallStates::has_swelled(const double* x, double since_review) {
    // An oscillation can make the largest state swing widely.
    constexpr double max_swell = 3000;
    constexpr double telling_swell = 10;
    double height = 1;
    std::size_t highest = 0;
    for (std::size_t k = 0; k < small_.size(); ++k) {
        const double size = std::abs(x[small_[k]]) / tolerance_.absolute()[small_[k]];
        if (!has_fallen(small_[k]) || size <= height) continue;
        height = size;
        highest = k;
    }
    // One that forgets its past between two reviews was fed in the meantime, if it is not now.
    const bool is_fleeting = errors_.own_decay(highest) * since_review > std::log(max_swell);
    if (height < state_.ebb || (height > telling_swell * state_.ebb && (is_fleeting || errors_.is_fed(highest))))
        state_.ebb = height;
    return height > max_swell * state_.ebb;
}

/// A fallen state that does not grow may yet need its digits, since another state or an output reads them.
void SmallStates::list_those_that_matter(const double* x, double since_review,
                                         const std::function<bool(std::size_t)>& may_follow, Findings& found) {
    // A state that only passes through 0 is seldom seen below this fraction of its threshold.
    constexpr double deep = 0.01;
    const bool is_swelling = has_swelled(x, since_review);
    suspects_.clear();
    for (std::size_t k = 0; k < small_.size(); ++k) {
        const std::size_t i = small_[k];
        if (!has_fallen(i) || !may_follow(i)) continue;
        const bool spoils_others =
            errors_.spoils_others(k) && (errors_.rate(k) * std::abs(state_.span) > -max_decay || errors_.is_fed(k));
        if (is_swelling || spoils_others) {
            (is_swelling ? found.growing : found.read_closely).push_back(i);
        } else if (std::abs(x[i]) < deep * threshold(i) && is_time_to_probe(state_.watches[i].deep_reviews)) {
            suspects_.push_back(i);
        }
    }
    errors_.list_read_closely(suspects_, depth_, found.read_closely);
}

/// The sign of a state that is within its errors of 0 means nothing, but past a root's edge it would look like growth.
const double* SmallStates::on_their_sides(const double* x) {
    if (!problem_.info.has_branch_points) return x;
    point_.assign(x, x + problem_.size);
    for (const std::size_t i : small_) {
        if (std::abs(x[i]) < noise_below_zero * tolerance_.absolute()[i])
            point_[i] = std::copysign(x[i], state_.watches[i].is_negative ? -1 : 1);
    }
    return point_.data();
}

void SmallStates::list_misrouting(double t, const std::function<bool(std::size_t)>& may_follow, Findings& found) {
    suspects_.clear();
    errors_.list_misrouting([&](std::size_t i) { return std::abs(t - state_.watches[i].small_from); }, suspects_);
    for (const std::size_t i : suspects_) {
        if (may_follow(i)) {
            found.read_closely.push_back(i);
        } else {
            problem_.warn(unresolved_state(problem_, t, i, tolerance_.absolute()[i]));
        }
    }
}

void SmallStates::list_to_follow(double t, double h, const double* x,
                                 const std::function<bool(std::size_t)>& may_follow, Findings& found) {
    small_.clear();
    for (std::size_t i = 0; i < state_.watches.size(); ++i) {
        // A state that has just stopped being small has a last review.
        const bool is_watched = has_fallen(i) || (phase(i) == Phase::Rising && watches_rising());
        if (is_watched && std::abs(x[i]) <= max_rise_in_a_step * threshold(i)) small_.push_back(i);
    }
    if (small_.empty() || problem_.has_warned(Cause::SmallState)) return;
    x = on_their_sides(x);
    errors_.least_demands = state_.plain_atol;
    errors_.estimate(t, x, small_, std::copysign(state_.span, h));
    const bool is_front = has_front();
    for (std::size_t k = 0; k < small_.size(); ++k) {
        const std::size_t i = small_[k];
        Watch& watch = state_.watches[i];
        const double growth = watch.growth + errors_.rate(k) * std::abs(t - std::exchange(watch.since, t));
        watch.growth = watch.ignores_growth ? 0 : std::max(0.0, growth);
        if (errors_.rate(k) * std::abs(h) > brisk_growth)
            state_.hastened_reviews = std::max(state_.hastened_reviews, 1);
        if (watch.growth <= max_growth || !(has_fallen(i) || tolerance_.is_default())) continue;
        if (may_follow(i) && (has_fallen(i) || !is_front)) {
            found.growing.push_back(i);
        } else {
            problem_.warn(regrown_state(problem_, t, i, tolerance_.absolute()[i]));
        }
    }
    list_those_that_matter(x, std::abs(t - std::exchange(state_.reviewed, t)), may_follow, found);
    if (problem_.has_wide_edges()) list_misrouting(t, may_follow, found);
    if (!found.has_any_to_follow()) return;
    // Those that have only begun to grow would soon need it too.
    std::ranges::copy_if(small_, std::back_inserter(found.growing),
                         [&](std::size_t i) { return state_.watches[i].growth > 0 && (has_fallen(i) || !is_front); });
}

/// Each time that a state has been rising for twice as long, its size is projected to the end as a power of that time.
void SmallStates::list_shortfalls(double t, const double* x, List<Shortfall>& found) {
    if (has_front() || problem_.has_warned(Cause::SmallState)) return;
    for (const std::size_t i : small_) {
        Watch& watch = state_.watches[i];
        if (watch.phase != Phase::Rising) continue;
        watch.peak = std::max(watch.peak, std::abs(x[i]));
        const double age = std::abs(t - watch.small_from);
        if (age <= 2 * watch.earlier_age) continue;
        const double rise = watch.peak / std::exchange(watch.earlier_peak, watch.peak);
        const double ageing = age / std::exchange(watch.earlier_age, age);
        const double left = std::max(0.0, std::copysign(1.0, state_.span) * (state_.end - t));
        const double last_size = watch.peak * std::pow(1 + left / age, std::log(rise) / std::log(ageing));
        if (!std::isfinite(ageing) || !(last_size < least_scale_in_atols * tolerance_.absolute()[i])) continue;
        // A narrower edge would make the model stiffer by as much, so a state that is deep in one is left there.
        const bool is_deep = watch.peak < deep_in_edge * tolerance_.absolute()[i];
        if (!is_deep || !problem_.has_wide_edges() || !errors_.is_in_an_edge(i)) found.push_back({i, last_size});
    }
}

}  // namespace odec::runtime
