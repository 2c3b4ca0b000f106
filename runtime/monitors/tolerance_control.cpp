#include "runtime/monitors/tolerance_control.hpp"

#include <algorithm>

#include "runtime/monitors/component.hpp"
#include "runtime/monitors/scales.hpp"
#include "runtime/numerics/search.hpp"

namespace odec::runtime {
namespace {

using Phase = SmallStates::Phase;

// A fallen state that is seen to grow by this factor is reviewed at once.
constexpr double telling_rise = 3;
// A state may outgrow its scale by this factor before its atol catches up, so that most steps of its rise are routine.
constexpr double scale_lag = 1.5;
// After this many returns, every state is treated alike, lest the run be repeated once for each.
constexpr int max_returns = 4;
constexpr double tightening_under_roots = 1e-10;
constexpr double deepest_under_roots = 1e-60;
constexpr double most_atol_in_scales = 1e-6;

struct Strays {
    const double *x, *least, *most;

    [[gnu::always_inline]] auto operator()(auto at) const { return straying(at(x), at(least), at(most)) > 0; }
};

}  // namespace

ToleranceControl::ToleranceControl(Problem& problem, State& state, bool watches)
    : problem_(problem),
      state_(state),
      owned_((problem.info.has_unit_tangents ? problem.own : problem.watched) - problem.info.unknowns),
      small_states_(problem, state.tolerance, state.small_states, watches),
      probes_(problem, state.tolerance) {
    state_.least_sizes.resize(in_quads(problem.size));
    state_.most_sizes.resize(in_quads(problem.size), infinity);
    strays_.reserve(problem.watched);
}

void ToleranceControl::start(double t, const double* x, double span) {
    const std::size_t n = problem_.watched;
    const bool is_default = tolerance().is_default();
    std::ranges::fill(state_.tolerance.absolute_, std::max(is_default ? 0 : tolerance().unit_atol(), least_atol));
    state_.ceilings.assign(n, is_default ? tolerance().unit_atol() : 0);
    state_.records.assign(n, {});
    state_.scales.assign(n, is_default ? 0 : infinity);
    if (is_default) {
        const Vector scales = estimate_scales(problem_, t, x, span);
        for (std::size_t i = 0; i < n; ++i) follow_scale(i, scales[i]);
    }
    state_.lesson.atol.assign(n, infinity);
    state_.lesson.scales.assign(n, infinity);
    state_.lesson.returns = state_.lesson.rescalings = 0;
    findings_ = {};
    small_states_.start(t, x, span);
    // Every state strays from these, and so is classified at the restart.
    std::fill_n(state_.most_sizes.begin(), owned_, -1);
    std::fill_n(state_.least_sizes.begin(), n, 0);
}

void ToleranceControl::tighten(std::size_t i, double most) {
    state_.tolerance.absolute_[i] = std::clamp(most, least_atol, atol(i));
    state_.ceilings[i] = std::min(state_.ceilings[i], most);
    state_.most_sizes[i] = -1;
}

bool ToleranceControl::raise(std::size_t i, double least, bool is_rising) {
    least = std::min(least, tolerance().unit_atol());
    if (!(least > 2 * atol(i))) return false;
    state_.tolerance.absolute_[i] = least;
    state_.records[i].is_atol_raised = true;
    state_.most_sizes[i] = -1;
    if (is_rising) small_states_.ignore_growth(i);
    return true;
}

/// A state may come back to its scale, and must then still have some digits, whatever its unit.
bool ToleranceControl::give_up(std::size_t i, double least, bool is_rising) {
    return raise(i, std::min(least, most_atol_in_scales * state_.scales[i]), is_rising);
}

void ToleranceControl::follow_scale(std::size_t i, double size) {
    state_.scales[i] = std::max(state_.scales[i], size);
    state_.tolerance.absolute_[i] = std::max(atol(i), state_.ceilings[i] * std::min(1.0, size));
}

/// A condition such as x < 1e-12 needs x to be right at that size.
void ToleranceControl::resolve_conditions(double t, const double* x, std::size_t i) {
    if (!tolerance().is_default() || !is_time_to_probe(state_.records[i].falls)) return;
    const double size = probes_.switching_size(t, x, i);
    if (size < small_states_.threshold(i)) tighten(i, size / small_states_.depth());
}

/// Brings the atol, the phase and the routine sizes of state i up to date.
void ToleranceControl::reconsider(std::size_t i, double t, double h, const double* x) {
    const double size = std::abs(x[i]);
    Record& record = state_.records[i];
    if (size >= small_states_.threshold(i)) {
        record.is_atol_raised = false;
    } else if (!record.is_atol_raised && (size > 0 || small_states_.phase(i) == Phase::AtZero)) {
        if (small_states_.phase(i) == Phase::Large) resolve_conditions(t, x, i);
        if (state_.lesson.atol[i] < infinity) tighten(i, state_.lesson.atol[i]);
    }
    small_states_.classify(i, t - h, x[i]);
    const double threshold = small_states_.threshold(i);
    const double scale = atol(i) < state_.ceilings[i] ? atol(i) / state_.ceilings[i] : infinity;
    double& least = state_.least_sizes[i] = 0;
    double& most = state_.most_sizes[i] = 0;
    if (small_states_.phase(i) == Phase::Rising) {
        most = threshold;
    } else if (small_states_.has_fallen(i)) {
        most = std::min(threshold, telling_rise * std::max(size, atol(i)));
    } else if (size > 0) {
        least = threshold;
        most = scale_lag * scale;
    }
}

/// A state is not held to a scale below that of the terms in its rate, since it may be no more than their rounding.
void ToleranceControl::review_scales(double t, const double* x) {
    constexpr int max_rescalings = 3;
    if (!tolerance().is_default() || state_.lesson.rescalings == max_rescalings) return;
    auto& shortfalls = findings_.shortfalls;
    small_states_.list_shortfalls(t, x, shortfalls);
    const double least = least_fraction_of_widest * std::min(1.0, largest(x, owned_));
    const auto is_left_alone = [&](const SmallStates::Shortfall& one) {
        return state_.records[one.state].is_atol_raised || is_followed(one.state) ||
               std::max(one.scale, least) >= least_scale_in_atols * atol(one.state);
    };
    std::erase_if(shortfalls, is_left_alone);
    if (shortfalls.empty()) return;
    const Vector scales = scales_of_terms(problem_, t, x, state_.small_states.end - t);
    for (auto& [i, scale] : shortfalls) scale = std::max({scale, scales[i], least});
    std::erase_if(shortfalls, is_left_alone);
}

void ToleranceControl::list_strays(const double* x) {
    strays_.clear();
    for_each_found(owned_, Strays{x, state_.least_sizes.data(), state_.most_sizes.data()}, [&](std::size_t i) {
        strays_.push_back(i);
        follow_scale(i, std::abs(x[i]));
    });
}

void ToleranceControl::consult_components(double t, const double* x) {
    for (Component* component : problem_.components)
        component->propose_atol(tolerance(), t, x, state_.tolerance.absolute_);
}

void ToleranceControl::restart(double t, const double* x) {
    list_strays(x);
    for (const std::size_t i : strays_) {
        const bool was_fallen = small_states_.has_fallen(i);
        if (was_fallen && std::abs(x[i]) > telling_rise * state_.most_sizes[i]) small_states_.note_dose(i, t);
        // A fallen state that has risen by less is left for the next step to review. A jump may have taken any other
        // far below its atol, which that step must not use.
        if (!was_fallen || std::abs(x[i]) > telling_rise * state_.most_sizes[i]) reconsider(i, t, 0, x);
        // Such a state is reviewed before any row is written.
        if (!was_fallen && small_states_.has_fallen(i)) small_states_.hasten_reviews();
    }
    small_states_.schedule_review(t, false);
    consult_components(t, x);
}

void ToleranceControl::after_step(double t, double h, const double* x, bool is_at_crossing) {
    list_strays(x);
    if (is_at_crossing) std::erase_if(strays_, [&](std::size_t i) { return small_states_.phase(i) == Phase::Large; });
    const bool has_fallen_stray = std::ranges::any_of(strays_, [&](auto i) { return small_states_.has_fallen(i); });
    // A state may leave 0 and grow within one step, so its watch begins with that step.
    for (const std::size_t i : strays_) {
        if (small_states_.phase(i) != Phase::AtZero) continue;
        reconsider(i, t, h, x);
        small_states_.schedule_review(t - h, false);
    }
    const bool is_due = has_fallen_stray || small_states_.is_review_due(t);
    if (is_due) {
        const auto may_follow = [this](std::size_t i) { return tolerance().is_default() && !is_followed(i); };
        small_states_.list_to_follow(t, h, x, may_follow, findings_);
        review_scales(t, x);
        for (const std::size_t i : small_states_.reviewed()) reconsider(i, t, h, x);
    }
    for (const std::size_t i : strays_) reconsider(i, t, h, x);
    if (is_due || !strays_.empty()) small_states_.schedule_review(t, is_due);
    consult_components(t, x);
}

ToleranceControl::Lesson ToleranceControl::take_lesson() {
    Lesson lesson = state_.lesson;
    // Under a root a state runs out in finite time, so it is not followed all the way unless less will not do.
    const auto tighten_further = [&](std::size_t i) {
        const double next = problem_.info.edges > 0 ? tightening_under_roots * std::min(lesson.atol[i], atol(i)) : 0;
        lesson.atol[i] = next > deepest_under_roots ? next : 0;
    };
    for (const auto& [i, scale] : findings_.shortfalls) lesson.scales[i] = scale;
    if (!findings_.has_any_to_follow()) {
        ++lesson.rescalings;
    } else if (++lesson.returns < max_returns) {
        std::ranges::for_each(findings_.read_closely, tighten_further);
        for (const std::size_t i : findings_.growing) lesson.atol[i] = 0;
    } else if (findings_.growing.empty()) {
        for (std::size_t i = 0; i < owned_; ++i) tighten_further(i);
    } else {
        std::ranges::fill(lesson.atol, 0.0);
    }
    findings_ = {};
    return lesson;
}

void ToleranceControl::resume(const Lesson& lesson, double t, const double* x) {
    state_.lesson = lesson;
    for (std::size_t i = 0; i < owned_; ++i) {
        state_.tolerance.absolute_[i] = std::min(atol(i), tolerance().unit_atol() * lesson.scales[i]);
    }
    if (lesson.returns >= max_returns) state_.small_states.plain_atol = state_.tolerance.absolute_;
    for (std::size_t i = 0; i < owned_; ++i) reconsider(i, t, 0, x);
    small_states_.schedule_review(t, true);
}

void ToleranceControl::resolve_near_zero(const Step& step) {
    // A state is near zero within so many times its atol.
    constexpr double near = 1000;
    // Each probe evaluates all of f, and in a large model many states may pass zero in one step.
    constexpr std::size_t most_probed_singly = 8;
    strays_.clear();
    for (std::size_t i = 0; i < owned_; ++i) {
        const double before = step.before[i];
        if (before == step.after[i] || std::copysign(1.0, before) * step.after[i] > near * atol(i)) continue;
        if (is_time_to_probe(state_.records[i].approaches)) strays_.push_back(i);
    }
    if (strays_.size() > most_probed_singly) probes_.drop_smooth(step.t, step.before, strays_);
    for (const std::size_t i : strays_) {
        const auto size = probes_.smooth_size(step.t, step.before, i);
        if (size && *size < atol(i)) tighten(i, *size);
    }
}

bool ToleranceControl::raise_atol_to_roundoff(double t, const double* x, double lapse) {
    // Rounding can earn a state an atol of at most this fraction of its size.
    constexpr double max_fraction = 1e-3;
    if (!tolerance().is_default()) return false;
    for (Vector* values : {&rates_, &rates_ahead_}) values->resize(problem_.size);
    problem_.rates(t, x, rates_.data());
    // A state that is still at 0 has no rate yet.
    point_.assign(x, x + problem_.size);
    add_scaled(point_.data(), lapse, rates_.data(), problem_.size);
    problem_.rates(t + lapse, point_.data(), rates_ahead_.data());
    bool has_raised = false;
    for (std::size_t i = 0; i < owned_; ++i) {
        const double gain = finite_or_zero(std::abs((x[i] == 0 ? rates_ahead_[i] : rates_[i]) * lapse));
        const double least = x[i] == 0 ? gain : std::min(gain, max_fraction * std::abs(x[i]));
        if (least > 2 * tolerance().allowed(i, x[i]) && raise(i, least, true)) has_raised = true;
    }
    return has_raised;
}

bool ToleranceControl::give_up_deep_states(const double* x) {
    // The headroom lets DomainEdge lift a state.
    constexpr double headroom = 1e40;
    // Below these sizes the fourth power of a state's reciprocal overflows, and then its square, as in a derivative.
    for (const double deep : {1e-75, 1e-35}) {
        bool has_raised = false;
        for (std::size_t i = 0; i < owned_; ++i) {
            const double size = std::abs(x[i]);
            if (is_followed(i) && size < deep && give_up(i, headroom * size, false)) has_raised = true;
        }
        if (has_raised) return true;
    }
    return false;
}

bool ToleranceControl::give_up_fleeting_states(double t, const double* x, double span) {
    // A state that changes by its own size within this fraction of the span is only passing through that size.
    constexpr double fleeting = 1e-6;
    constexpr double headroom = 1e6;
    if (!tolerance().is_default()) return false;
    rates_.resize(problem_.size);
    problem_.rates(t, x, rates_.data());
    bool has_raised = false;
    for (std::size_t i = 0; i < owned_; ++i) {
        const double size = std::abs(x[i]);
        const bool is_rising = x[i] * rates_[i] * span > 0 && !is_followed(i);
        if (std::abs(rates_[i] * span) * fleeting > size && give_up(i, headroom * size, is_rising)) has_raised = true;
    }
    return has_raised;
}

bool ToleranceControl::give_up_tiny_states(const double* x) {
    if (!tolerance().is_default()) return false;
    const double plain = tolerance().unit_atol() * std::min(1.0, largest(x, owned_));
    for (const double fraction : {1e-40, 1e-20, 1e-12, 1e-6, 1.0}) {
        bool has_raised = false;
        for (std::size_t i = 0; i < owned_; ++i) {
            if (std::abs(x[i]) < fraction * plain && give_up(i, fraction * plain, false)) has_raised = true;
        }
        if (has_raised) return true;
    }
    return false;
}

}  // namespace odec::runtime
