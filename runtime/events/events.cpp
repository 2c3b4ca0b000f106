#include "runtime/events/events.hpp"

#include <fmt/core.h>

#include "runtime/problem/failure.hpp"

namespace odec::runtime {
namespace {

using Kind = Switch::Kind;

constexpr double tiniest = std::numeric_limits<double>::denorm_min();
constexpr int max_cascade = 100;
constexpr int max_close_calls = 10;
constexpr int slides_before_warning = 10;

std::string describe(const ModelInfo& info, std::size_t event) {
    const EventInfo& about = info.events[event];
    const auto state = std::ranges::find(about.targets, false, &EventInfo::Target::is_parameter);
    const std::string sets =
        state == about.targets.end() ? "" : ", which sets `" + info.state_name(state->index) + "`,";
    return fmt::format("the event on line {}{}", about.line, sets);
}

}  // namespace

Events::Events(Problem& problem, const Tolerance& tolerance, std::vector<std::string>& warnings)
    : watch{problem.modes, problem.modes, problem.modes},
      problem_(problem),
      tolerance_(tolerance),
      warnings_(warnings),
      switches_(problem.kernel(KernelKind::Switches)),
      triggers_(problem.info.events.empty() ? nullptr : &problem.kernel(KernelKind::Triggers)),
      conditions_(problem.info.events.size()),
      were_true_(conditions_),
      slopes_(problem.modes) {}

void Events::start(double t, double* x, double dwell) {
    start_ = t;
    dwell_ = dwell;
    slides_ = 0;
    widened_.clear();
    tallies_.assign(conditions_.size(), {});
    switch_tallies_.assign(watch.g.size(), {});
    std::ranges::fill(problem_.modes, 0.0);
    // Empty ranges, so that every mode is set afresh. Only a pin must begin free.
    for (std::size_t i = 0; i < watch.g.size(); ++i) {
        const Switch& about = problem_.info.switches[i];
        watch.low[i] = about.kind == Kind::Pin ? -tolerance_.absolute()[about.state] : infinity;
        watch.high[i] = about.kind == Kind::Pin ? infinity : -infinity;
    }
    Reaction ignored;
    settle(t, x, ignored, false);
    if (triggers_ != nullptr) (*triggers_)(t, x, were_true_.data());
}

void Events::set_mode(std::size_t i, double* x) {
    const Switch& about = problem_.info.switches[i];
    const double g = watch.g[i];
    const auto set = [&](double mode, double low, double high) {
        problem_.modes[i] = mode;
        watch.low[i] = low;
        watch.high[i] = high;
    };
    switch (about.kind) {
        case Kind::Positive: return g > 0 ? set(1, tiniest, infinity) : set(0, -infinity, 0);
        case Kind::NonNegative: return g >= 0 ? set(1, 0, infinity) : set(0, -infinity, -tiniest);
        case Kind::Zero: return g > 0 ? set(0, tiniest, infinity) : g < 0 ? set(0, -infinity, -tiniest) : set(1, 0, 0);
        case Kind::Floor:
            return set(std::floor(g), std::floor(g), std::max(g, std::nextafter(std::floor(g) + 1, -infinity)));
        case Kind::Pin: break;
    }
    // A dip within the tolerance is only hidden from the rows, since noise around zero would never stop crossing.
    if (problem_.modes[i] != 0) return set(0, -tolerance_.absolute()[about.state], infinity);
    x[about.state] = 0;
    set(1, 0, infinity);
}

/// One switch's mode can enter another's function, so this repeats until none changes.
void Events::settle(double t, double* x, Reaction& reaction, bool is_continuous) {
    for (std::size_t round = 0; round < watch.g.size() + 3; ++round) {
        switches_(t, x, watch.g.data());
        bool has_changed = false;
        for (std::size_t i = 0; i < watch.g.size(); ++i) {
            if (!watch.is_outside(i, watch.g[i])) continue;
            const Switch& about = problem_.info.switches[i];
            const double mode = problem_.modes[i];
            set_mode(i, x);
            std::erase_if(widened_, [i](const Widening& entry) { return entry.index == i; });
            if (about.kind == Kind::Zero && is_continuous && round == 0 && mode == 0) problem_.modes[i] = 1;
            has_changed = has_changed || problem_.modes[i] != mode;
            reaction.restarts = reaction.restarts || (about.in_rates && problem_.modes[i] != mode);
        }
        if (!has_changed) return;
    }
}

void Events::report_pile_up(double t, std::size_t event) const {
    throw Failure(Cause::PileUp, t,
                  describe(problem_.info, event) + " fires ever more often: the impacts pile up (Zeno behaviour).");
}

bool Events::fire(std::size_t event, double t, double* x, bool is_in_cascade) {
    const EventInfo& about = problem_.info.events[event];
    ++problem_.stats.events;
    if (observer) observer(event, t, {x, problem_.size});
    if (about.targets.empty()) return false;

    Tally& tally = tallies_[event];
    const double gap = tally.has_fired ? std::abs(t - tally.last_time) : infinity;
    const bool is_close = !is_in_cascade && gap <= 1e-13 * std::abs(t - start_);
    tally = {t, gap, is_close ? tally.close_calls + 2 : std::max(tally.close_calls - 1, 0), true};
    last_fired_ = event;
    if (tally.close_calls > 2 * max_close_calls) report_pile_up(t, event);
    values_.resize(about.targets.size());
    problem_.system.jump(event, problem_.setup, t, x, values_.data());
    if (!all_finite(values_.data(), values_.size())) {
        throw Failure(
            t, describe(problem_.info, event) + " gives a value that is not finite. Check its right-hand sides.");
    }
    bool sets_parameter = false;
    for (std::size_t k = 0; k < values_.size(); ++k) {
        const auto [is_parameter, index] = about.targets[k];
        (is_parameter ? problem_.setup.parameters[index] : x[index]) = values_[k];
        if (is_parameter) problem_.setup.given[index] = sets_parameter = true;
    }
    if (sets_parameter) problem_.parameters_changed();
    return true;
}

/// Fires each event whose condition has turned true. Says whether any changed something.
bool Events::fire_all(double t, double* x, Reaction& reaction, bool is_in_cascade) {
    if (triggers_ == nullptr) return false;
    (*triggers_)(t, x, conditions_.data());
    bool has_jumped = false;
    for (std::size_t event = 0; event < conditions_.size(); ++event) {
        if (conditions_[event] == 0 || were_true_[event] != 0) continue;
        has_jumped = fire(event, t, x, is_in_cascade) || has_jumped;
        reaction.stops = reaction.stops || problem_.info.events[event].stops;
    }
    were_true_.swap(conditions_);
    reaction.restarts = reaction.restarts || has_jumped;
    return has_jumped;
}

void Events::react(double t, double* x, Reaction& reaction) {
    for (int round = 0; fire_all(t, x, reaction, round > 1); ++round) {
        if (round == max_cascade) {
            throw Failure(t, describe(problem_.info, last_fired_) +
                                 " and others set each other off without end. Check their conditions.");
        }
        settle(t, x, reaction, false);
    }
}

Events::Reaction Events::cross(double t, double direction, double* x, const Vector& before) {
    crossings_.clear();
    for (std::size_t i = 0; i < before.size(); ++i) {
        const double g = watch.g[i];
        if (!watch.is_outside(i, g) || problem_.info.switches[i].kind == Kind::Pin) continue;
        const double bound = g < watch.low[i] ? watch.low[i] : watch.high[i];
        crossings_.push_back(
            {i, problem_.modes[i], watch.low[i], watch.high[i], bound, 16 * finite_or_zero(std::abs(g - before[i]))});
    }
    refuse_false_impacts(t, direction, x);
    Reaction reaction;
    const std::int64_t fired_before = problem_.stats.events;
    settle(t, x, reaction, true);
    react(t, x, reaction);

    bool has_changed = false;
    for (const Crossing& crossing : crossings_) {
        const std::size_t i = crossing.index;
        // An equality held only for the instant of the crossing.
        if (problem_.info.switches[i].kind != Kind::Zero || watch.g[i] == 0) continue;
        problem_.modes[i] = 0;
        has_changed = true;
    }
    if (!reaction.restarts || reaction.stops) {
        if (has_changed) react(t, x, reaction);
        return reaction;
    }
    if (problem_.stats.events == fired_before) {
        ignore_noise(t, x);
        allow_sliding(t, direction, x);
    }
    const bool has_bounced = problem_.stats.events != fired_before && rearm(t, direction, x);
    if (has_bounced && t != start_)
        reaction.first_step = 0.01 * std::min(tallies_[last_fired_].last_gap, std::abs(t - start_));
    if (has_bounced || has_changed) {
        settle(t, x, reaction, false);
        react(t, x, reaction);
    }
    return reaction;
}

bool Events::is_heading_back(const Crossing& crossing, double direction) const {
    const double slope = direction * slopes_[crossing.index];
    return crossing.bound == crossing.low ? slope > 0 : slope < 0;
}

/// A bounce lower than the method's error can seem to land while still rising. Firing would send it through the floor.
void Events::refuse_false_impacts(double t, double direction, const double* x) {
    for (const Crossing& crossing : crossings_) {
        const auto widening = std::ranges::find(widened_, crossing.index, &Widening::index);
        if (widening == widened_.end() || !widening->is_bounce) continue;
        problem_.kernel(KernelKind::SwitchRates)(t, x, slopes_.data());
        if (is_heading_back(crossing, direction)) report_pile_up(t, last_fired_);
    }
}

void Events::widen(std::size_t i, double by, bool is_bounce) {
    watch.low[i] -= by;
    watch.high[i] += by;
    std::erase_if(widened_, [i](const auto& entry) { return entry.index == i; });
    widened_.push_back({i, by, is_bounce});
}

/// After a bounce, g is a rounding error past its bound and on its way back. It counts as back already, or a bounce
/// too small to get there would fall through.
bool Events::rearm(double t, double direction, const double* x) {
    const auto has_stayed = [&](const Crossing& crossing) {
        return crossing.low != crossing.high && std::abs(watch.g[crossing.index] - crossing.bound) <= crossing.blur;
    };
    if (std::ranges::none_of(crossings_, has_stayed)) return false;
    problem_.kernel(KernelKind::SwitchRates)(t, x, slopes_.data());
    bool has_rearmed = false;
    for (const Crossing& crossing : crossings_) {
        if (!has_stayed(crossing) || !is_heading_back(crossing, direction)) continue;
        const std::size_t i = crossing.index;
        problem_.modes[i] = crossing.mode;
        watch.low[i] = crossing.low;
        watch.high[i] = crossing.high;
        widen(i, 2 * crossing.blur, true);
        has_rearmed = true;
        // A bounce no higher than the rounding error would go on for ever.
        Tally& tally = tallies_[last_fired_];
        if (std::abs(slopes_[i] * tally.last_gap) < 1000 * crossing.blur) tally.close_calls += 3;
    }
    return has_rearmed;
}

/// How far the tolerance of the states lets a switching function move.
double Events::uncertainty(std::size_t i, double t, const double* x) {
    nudged_.resize(problem_.size);
    // Uneven shares, so that they do not cancel in a difference of states.
    for (std::size_t k = 0; k < problem_.size; ++k)
        nudged_[k] = x[k] + std::cos(static_cast<double>(k)) * tolerance_.allowed(k, x[k]);
    values_.resize(watch.g.size());
    switches_(t, nudged_.data(), values_.data());
    return finite_or_zero(std::abs(values_[i] - watch.g[i]));
}

/// The argument of a corner that has sunk below the tolerance crosses with the error of each step, and the restarts
/// would never end. f is continuous there, so a dead band that narrow costs nothing.
void Events::ignore_noise(double t, const double* x) {
    for (const Crossing& crossing : crossings_) {
        const std::size_t i = crossing.index;
        if (problem_.info.switches[i].can_slide || !problem_.info.switches[i].in_rates) continue;
        Tally& tally = switch_tallies_[i];
        const double gap = std::abs(t - std::exchange(tally.last_time, t));
        tally.close_calls = gap < 10 * dwell_ ? std::min(tally.close_calls + 1, max_close_calls) : 0;
        if (tally.close_calls == max_close_calls) widen(i, uncertainty(i, t, x), false);
    }
}

/// Where f on both sides points at the switch, the solution slides along it. A narrow dead band lets it zigzag on.
void Events::allow_sliding(double t, double direction, const double* x) {
    const auto can_slide = [&](const Crossing& crossing) { return problem_.info.switches[crossing.index].can_slide; };
    if (std::ranges::none_of(crossings_, can_slide)) return;
    problem_.kernel(KernelKind::SwitchRates)(t, x, slopes_.data());
    for (const Crossing& crossing : crossings_) {
        if (!can_slide(crossing)) continue;
        const std::size_t i = crossing.index;
        // A solution can also spiral in on the switch, crossing ever more often.
        Tally& tally = switch_tallies_[i];
        const double gap = std::abs(t - std::exchange(tally.last_time, t));
        const bool is_close = gap < (tally.close_calls < max_close_calls ? 0.1 : 1000) * dwell_;
        tally.close_calls = is_close ? std::min(tally.close_calls + 1, max_close_calls) : 0;
        if (tally.close_calls < max_close_calls && !is_heading_back(crossing, direction)) continue;
        const double band = std::max(finite_or_zero(std::abs(slopes_[i]) * dwell_),
                                     tally.close_calls == max_close_calls ? uncertainty(i, t, x) : 0);
        const double past = std::abs(watch.g[i] - (crossing.bound == crossing.low ? watch.high[i] : watch.low[i]));
        widen(i, std::max(band - past, 0.0), false);
        if (++slides_ != slides_before_warning) continue;
        warnings_.emplace_back(
            Failure(t,
                    fmt::format(
                        "the solution chatters along a switch in the equation for `{}`. It is carried through with a "
                        "dead band of about {:.1g}, so it is less accurate than the tolerance from here on. A steep "
                        "tanh in place of the jump "
                        "is more accurate.",
                        problem_.info.state_name(problem_.info.switches[i].state), band))
                .what());
    }
}

Events::Reaction Events::disturb(double t, double* x) {
    Reaction reaction;
    settle(t, x, reaction, false);
    react(t, x, reaction);
    return reaction;
}

void Events::after_step() {
    std::erase_if(widened_, [&](const auto& entry) {
        const std::size_t i = entry.index;
        if (!(watch.margin(i, watch.g[i]) > 1000 * entry.by)) return false;
        if (!entry.is_bounce && switch_tallies_[i].close_calls == max_close_calls) return false;
        set_mode(i, nullptr);
        return true;
    });
}

}  // namespace odec::runtime
