#include "runtime/events/events.hpp"

#include <fmt/format.h>

#include <ranges>

#include "runtime/problem/failure.hpp"

namespace odec::runtime {
namespace {

using Kind = Switch::Kind;
using Role = Switches::Role;
using Band = Switches::Band;

constexpr int max_cascade = 100;
constexpr int max_turns = 100'000;
// It is measured in widths of the bracket that located a crossing.
constexpr double blur_widths = 16;
// It is measured in tolerances.
constexpr double noise_widths = 4;
// Of the last flight, for the first step after a bounce.
constexpr double first_step_fraction = 0.01;
// This is a fraction of a jump in g. One that ends farther from the level has not landed on it, whatever the rounding.
constexpr double landing_fraction = 1e-6;
// This is a fraction of each state: far above its rounding, and small enough for g to be linear.
constexpr double nudge_fraction = 1e-6;
// This is a fraction of a nudge in g. A jump that passes on less of it has reset g.
constexpr double least_carried = 1e-3;

bool lands_on_level(double before, double after, double level) {
    return after != before && std::abs(after - level) <= landing_fraction * std::abs(after - before);
}

/// A function that is outside its range counts as moved too.
struct HasMoved {
    IsOutside is_outside;
    const double* before;

    [[gnu::always_inline]] auto operator()(auto at) const { return is_outside(at) || at(is_outside.g) != at(before); }
};

/// A pin watches only the rate of its state, and so does not see a jump take the state off zero. A map and noise
/// have no pins, so nothing else would see one take it below.
void review_pins(const ModelInfo& info, Switches& switches, double* x) {
    if (info.is_sampled()) {
        for (const std::size_t i : info.nonnegative) x[i] = std::max(x[i], 0.0);
    }
    for (std::size_t i = 0; i < switches.size(); ++i) {
        if (switches.about(i).kind != Kind::Pin || switches.mode(i) == 0) continue;
        double& state = x[switches.about(i).state];
        if (state > 0) switches.update(i, x);
        state = std::max(state, 0.0);
    }
}

}  // namespace

Events::Events(Problem& problem, const Tolerance& tolerance, State& state, Breakpoints& breakpoints,
               std::optional<double> fixed_step)
    : problem_(problem),
      tolerance_(tolerance),
      state_(state),
      breakpoints_(breakpoints),
      fixed_step_(fixed_step),
      switches_(problem, tolerance, state.switches),
      timed_(problem, switches_, state.timed),
      masks_(problem, switches_, state.masks),
      agenda_(problem, state.agenda),
      saltation_(problem.info.directions > 0 && !problem.info.is_map ? std::make_unique<Saltation>(problem, switches_)
                                                                     : nullptr),
      jumps_(problem, agenda_, saltation_.get(), state.jumps),
      chatter_(problem, switches_, saltation_.get(), state.chatter),
      has_untimed_(!std::ranges::all_of(problem.info.switches, &Switch::is_timed)) {
    if (std::ranges::any_of(problem.info.switches, &Switch::can_slide))
        sliding_.emplace(problem, tolerance, switches_, fixed_step.value_or(0), state.sliding);
    for (const Switch& about : problem.info.switches) {
        max_depth_ = std::max(max_depth_, about.depth);
        reads_modes_ = reads_modes_ || about.depth > 0 || !about.is_affine;
    }
    unsettled_.reserve(switches_.size());
    const auto& events = problem.info.events;
    const auto marker = std::ranges::find_if(events, &EventInfo::marks_peaks);
    const Tolerance* errors = fixed_step || problem.info.is_sampled() ? nullptr : &tolerance;
    if (marker != events.end()) peaks_.emplace(problem, errors, marker - events.begin(), jumps_.observer, state.peaks);
}

void Events::prepare() {
    if (switches_.size() == 0) return;
    for (const KernelKind kind : {KernelKind::Switches, KernelKind::SwitchSlopes}) problem_.kernel(kind);
    if (!problem_.info.is_sampled()) problem_.kernel(KernelKind::Masks);
}

void Events::start(double t, double* x, double goal) {
    state_.goal = goal;
    state_.crossed_at = t;
    switches_.direction = goal < t ? -1 : 1;
    chatter_.start(goal - t, fixed_step_);
    if (sliding_) sliding_->reset();
    switches_.reset();
    masks_.reset();
    settle(t, x);
    if (saltation_) saltation_->start(t, x);
    agenda_.start(t, goal);
    jumps_.start(t, x);
    if (peaks_) peaks_->start(t, x);
    schedule(t, x);
}

void Events::extend(double t, const double* x, double goal) {
    state_.goal = goal;
    if (!timed_.empty()) evaluate(t, x);
    schedule(t, x);
}

Events::Reaction Events::turn(double t, double* x, double goal) {
    state_.goal = goal;
    state_.crossed_at = t;
    switches_.direction = -switches_.direction;
    if (sliding_) sliding_->follow_direction();
    agenda_.turn(t);
    return disturb(t, x);
}

double Events::switch_time(double t) const {
    return switches_.direction * (state_.crossed_at - t) > 0 ? state_.crossed_at : t;
}

void Events::schedule(double t, const double* x) {
    if (agenda_.is_in_use()) {
        breakpoints_.withdraw(Breakpoint::Source::Agenda);
        if (const auto next = agenda_.next(state_.goal)) breakpoints_.push(*next);
    }
    if (timed_.empty()) return;
    breakpoints_.withdraw(Breakpoint::Source::Switches);
    if (const auto next = timed_.find_next(switch_time(t), x, state_.goal)) breakpoints_.push(*next);
}

void Events::after_scan(double t, const double* x) {
    if (saltation_) saltation_->after_step(t, x);
    switches_.narrow_bands();
    masks_.refresh();
}

bool Events::has_stayed(const Crossing& crossing) const {
    return switches_.role(crossing.index) != Role::Held &&
           std::abs(switches_.g[crossing.index] - crossing.level) <= crossing.reach;
}

bool Events::heads_back(const Crossing& crossing, const Vector& drifts) const {
    return crossing.side * drifts[crossing.index] < 0;
}

void Events::collect_crossings(const Vector& before) {
    crossings_.clear();
    unsettled_.clear();
    for_each_found(switches_.size(), switches_.outside(), [&](std::size_t i) {
        unsettled_.push_back(i);
        const Kind kind = switches_.about(i).kind;
        if (switches_.role(i) != Role::Watched || kind == Kind::Pin) return;
        // An equality that ceases to hold fires nothing.
        if (kind == Kind::Zero && switches_.mode(i) != 0) return;
        const double g = switches_.g[i];
        const Range range = switches_.range(i);
        const int side = g < range.low ? -1 : 1;
        const double level = switches_.nearest_level(i, side < 0 ? range.low : range.high);
        const double blur = blur_widths * std::abs(g - before[i]);
        crossings_.push_back({i, level, side, blur, std::abs(g - level) + blur});
    });
}

/// A bounce lower than the method's error can seem to land while still rising. Firing would send it through the floor.
void Events::refuse_false_impacts(double t, const double* x) {
    for (const Crossing& crossing : crossings_) {
        if (switches_.has_band(crossing.index, Band::Bounce) && heads_back(crossing, switches_.find_drifts(t, x)))
            jumps_.report_pile_up(t);
        // It was not noise after all, as for a ball that is put at rest on the floor.
        if (switches_.has_band(crossing.index, Band::Noise) &&
            !switches_.is_noise(switches_.find_drifts(t, x)[crossing.index], crossing.index, t, x))
            jumps_.note_bounce(0, 1);
    }
}

Events::Reaction Events::cross(double t, double* x, const Vector& before, bool is_evaluated) {
    collect_crossings(before);
    refuse_false_impacts(t, x);
    return pass(t, x, is_evaluated && switch_time(t) == t);
}

Events::Reaction Events::cross_timed(double t, double* x) {
    state_.crossed_at = timed_.crossed_at();
    evaluate(t, x);
    collect_crossings(switches_.g);
    if (agenda_.is_in_use()) jumps_.call_agenda(t);
    Reaction reaction = pass(t, x, true);
    if (reaction.restarts && !reaction.stops && switch_time(t) != t) {
        // The new branch may have no value or no derivative on the level itself, as in if(t > 0, sin(t)/t, 1).
        trial_x_.resize(problem_.size);
        problem_.rates(t, x, trial_x_.data());
        if (problem_.info.has_branch_points || !all_finite(trial_x_.data(), problem_.size))
            reaction.resumes_at = state_.crossed_at;
    }
    return reaction;
}

Events::Reaction Events::fire_scheduled_events(double t, double* x) {
    jumps_.call_agenda(t);
    crossings_.clear();
    return pass(t, x, false);
}

/// Between two samples there is no path, so nothing is located, slides or bounces. An equality holds for this instant
/// if its sign has changed.
Events::Reaction Events::sample(double t, double* x) {
    evaluate(t, x);
    if (!switches_.is_any_outside(switches_.g)) return {};
    collect_crossings(switches_.g);
    std::erase_if(crossings_,
                  [&](const Crossing& crossing) { return switches_.about(crossing.index).kind != Kind::Zero; });
    const List<Crossing> equalities = std::exchange(crossings_, {});
    Reaction reaction;
    has_jumped_ = false;
    if (peaks_) peaks_->begin_instant(t, x);
    settle(t, x);
    for (const Crossing& crossing : equalities) switches_.set_mode(crossing.index, 1);
    if (breakpoints_.is_imminent(t) && agenda_.is_in_use()) jumps_.call_agenda(t);
    react(t, x, reaction);
    for (const Crossing& crossing : equalities) switches_.update(crossing.index, x);
    if (!equalities.empty() && !reaction.stops) react(t, x, reaction);
    if (peaks_) peaks_->end_instant(t, x, has_jumped_, switches_.direction);
    schedule(t, x);
    return reaction;
}

Events::Reaction Events::disturb(double t, double* x, bool is_smooth) {
    agenda_.retime(t);
    crossings_.clear();
    is_disturbed_ = !is_smooth;
    return pass(t, x, false);
}

/// `is_collected` says that the crossings were collected from g at this very point.
Events::Reaction Events::pass(double t, double* x, bool is_collected) {
    Reaction reaction;
    has_jumped_ = false;
    const std::int64_t fired_before = problem_.stats.events;
    const bool is_disturbed = std::exchange(is_disturbed_, false);
    switches_.mark_modes();
    if (is_disturbed && !problem_.info.nonnegative.empty()) review_pins(problem_.info, switches_, x);
    for (Component* component : problem_.components) component->begin_instant(switch_time(t), x, is_disturbed);
    if (peaks_) peaks_->begin_instant(t, x);
    if (saltation_) saltation_->begin(switch_time(t), x, crossings_);

    if (is_collected && is_flat()) {
        for (const std::size_t i : unsettled_) switches_.update(i, x);
    } else {
        settle(t, x, !crossings_.empty());
    }
    // An equality holds for the instant of its crossing.
    for (const Crossing& crossing : crossings_) {
        if (switches_.about(crossing.index).kind == Kind::Zero) switches_.set_mode(crossing.index, 1);
    }
    react(t, x, reaction);
    for (int round = 0; !reaction.stops; ++round) {
        if (round == max_cascade) jumps_.report_endless_cascade(t);
        const bool has_entered = round == 0 && sliding_ && enter_sliding(*sliding_, t, x);
        const bool has_departed = round == 0 && depart(t, x, reaction);
        const bool has_left = sliding_ && sliding_->leave_or_project(switch_time(t), x);
        if (!has_entered && !has_departed && !has_left) break;
        reaction.restarts = reaction.restarts || has_entered || has_left;
        settle(t, x);
        react(t, x, reaction);
    }
    const bool has_fired = problem_.stats.events != fired_before;

    switches_.list_changed(changed_);
    std::erase_if(changed_, [&](std::size_t i) { return switches_.role(i) == Role::Masked; });
    masks_.update(x, has_fired ? std::span<const std::size_t>() : changed_);
    reaction.restarts = reaction.restarts || std::ranges::any_of(changed_, [&](std::size_t i) {
                            return switches_.about(i).in_rates && switches_.role(i) != Role::Masked;
                        });
    for (const Crossing& crossing : crossings_) {
        if (reaction.restarts && !has_fired && has_stayed(crossing)) chatter_.note_crossing(t, x, crossing);
    }
    if (saltation_ && saltation_->end()) reaction.restarts = true;
    if (peaks_) peaks_->end_instant(t, x, has_jumped_, switches_.direction);
    if (!problem_.components.empty() && (reaction.restarts || is_disturbed))
        tell_components(t, has_jumped_ || is_disturbed);
    schedule(t, x);
    return reaction;
}

void Events::tell_components(double t, bool has_jumped) {
    changes_.clear();
    for (const std::size_t i : changed_)
        changes_.push_back({&switches_.about(i), switches_.marked_mode(i), switches_.mode(i)});
    for (Component* component : problem_.components) {
        if (component->end_instant({t, has_jumped, changes_})) switches_.follow_past();
    }
}

/// Says whether any has moved x.
bool Events::settle_components(double t, double* x) {
    return std::ranges::count_if(problem_.components,
                                 [&](Component* component) { return component->settle(switch_time(t), x); }) > 0;
}

/// Brings the modes and the unknowns up to date.
void Events::settle(double t, double* x, bool may_touch) {
    settle_modes(t, x, may_touch);
    for (int round = 0; settle_components(t, x); ++round) {
        if (round == max_cascade)
            throw Failure(Cause::Constraints, t,
                          "the constraints have no solution here: that of each branch lies in another.");
        settle_modes(t, x, false);
    }
}

/// Inner switches first, since their modes enter the functions of the outer ones.
void Events::settle_modes(double t, double* x, bool may_touch) {
    may_touch = may_touch && max_depth_ > 0;
    if (may_touch || is_sliding()) unsettled_g_ = switches_.g;
    // A pin can change twice, and sets a state that any switch may read.
    for (std::size_t round = 0; round < 3 * switches_.size() + 3; ++round) {
        evaluate(t, x);
        if (sliding_ && sliding_->is_active() && sliding_->drop_displaced(switch_time(t), x, unsettled_g_)) {
            has_left_surface_ = true;
            continue;
        }
        int depth = std::numeric_limits<int>::max();
        const auto is_stale = [&](std::size_t i) { return switches_.is_outside(i) && switches_.role(i) != Role::Held; };
        unsettled_.clear();
        const auto note = [&](std::size_t i) {
            unsettled_.push_back(i);
            if (is_stale(i)) depth = std::min(depth, switches_.about(i).depth);
        };
        if (may_touch) {
            for_each_found(switches_.size(), HasMoved{switches_.outside(), unsettled_g_.data()}, note);
        } else {
            for_each_found(switches_.size(), switches_.outside(), note);
        }
        bool has_changed = false;
        for (const std::size_t i : unsettled_) {
            if (switches_.about(i).depth > depth) continue;
            const double mode = switches_.mode(i);
            if (may_touch && switches_.g[i] != unsettled_g_[i]) touch(i, t, x);
            if (is_stale(i)) switches_.update(i, x);
            has_changed = has_changed || switches_.mode(i) != mode;
        }
        const bool is_final = !has_changed || is_flat();
        if (is_final && depth >= max_depth_) return;
    }
}

/// Where an inner switch has made g jump onto its level, as mod(t, p) does onto 0, rounding must not decide the side.
void Events::touch(std::size_t i, double t, const double* x) {
    const Switch& about = switches_.about(i);
    if (about.depth == 0 || about.kind == Kind::Pin || switches_.role(i) == Role::Held) return;
    const double g = switches_.g[i];
    const double before = unsettled_g_[i];
    const double level = switches_.nearest_level(i, g);
    const bool lands = lands_on_level(before, g, level);
    // Going the other way, an equality can be a rounding short of its crossing when the jump takes it away.
    const bool falls_short = about.kind == Kind::Zero && lands_on_level(g, before, 0);
    if (!lands && !falls_short) return;
    const double rounding = switches_.find_roundings(t, x)[i];
    if (std::abs(lands ? g - level : before) > rounding || std::abs(g - before) <= rounding) return;
    if (!lands && !(before * switches_.find_drifts(t, x)[i] < 0)) return;
    if (lands) switches_.take_side(i, level, 0, 0);
    std::erase_if(crossings_, [i](const Crossing& crossing) { return crossing.index == i; });
    crossings_.push_back({i, level, 0, 0, rounding});
}

void Events::react(double t, double* x, Reaction& reaction) {
    // Events that take turns come one in each round.
    const bool takes_turns = problem_.info.events_take_turns;
    const std::int64_t most_rounds = takes_turns ? max_turns + std::ssize(problem_.info.events) : max_cascade;
    for (int round = 0; jumps_.find_due(t, x); ++round) {
        if (round == most_rounds) jumps_.report_endless_cascade(t);
        if (round > 0 && !takes_turns && !problem_.info.is_sampled() && cancel_returns(t, x)) {
            settle(t, x);
            if (!jumps_.find_due(t, x)) break;
        }
        unjumped_.take_targets(problem_, x, jumps_.due());
        fired_ = jumps_.due();
        const Jumps::Effect effect = jumps_.fire(t, x, switches_.direction, round > 1);
        reaction.stops = reaction.stops || effect.stops;
        if (!effect.has_jumped && takes_turns) continue;
        if (!effect.has_jumped) break;
        has_jumped_ = reaction.restarts = true;
        if (!problem_.info.nonnegative.empty()) review_pins(problem_.info, switches_, x);
        unjumped_g_.resize(switches_.g.size());
        unjumped_g_.swap(switches_.g);
        settle_components(t, x);
        evaluate(t, x);
        keep_sides(t, x);
        if (is_flat()) {
            for_each_found(switches_.size(), switches_.outside(), [&](std::size_t i) { switches_.update(i, x); });
        } else {
            // Sliding compares g across the jump.
            std::copy_n(unjumped_g_.begin(), switches_.size(), switches_.g.begin());
            settle(t, x);
        }
    }
    reaction.restarts = std::exchange(has_left_surface_, false) || reaction.restarts;
}

/// A jump that leaves g as it was, but for rounding, must not take it back over the level to fire again.
void Events::keep_sides(double t, const double* x) {
    if (crossings_.empty()) return;
    const auto is_far = [&](const Crossing& crossing) {
        const double distance = std::abs(switches_.g[crossing.index] - crossing.level) - crossing.reach;
        return switches_.dwarfs_rounding(crossing.index, t, x, distance);
    };
    // Each test reads all the states.
    if (switches_.are_many() && crossings_.size() == 1 && is_far(crossings_[0])) return;
    const Vector& roundings = switches_.find_roundings(t, x);
    for (Crossing& crossing : crossings_) {
        const std::size_t i = crossing.index;
        crossing.reach += roundings[i];
        if (!has_stayed(crossing) || !switches_.is_outside(i)) continue;
        const bool is_equality = switches_.about(i).kind == Kind::Zero;
        if (crossing.side == 0 || is_equality || carries_along(i, t, x))
            switches_.take_side(i, crossing.level, is_equality ? 0 : crossing.side, roundings[i]);
    }
}

/// Whether the last jump would keep a state that is well past the level past it. If it resets g to the level instead,
/// the condition is truly false again.
bool Events::carries_along(std::size_t i, double t, const double* x) {
    jumped_.take(problem_, x);
    unjumped_.restore(problem_);
    trial_x_.assign(x, x + problem_.size);
    unjumped_.restore_targets(trial_x_.data());
    for (std::size_t k = 0; k < problem_.size; ++k)
        trial_x_[k] += nudge_fraction * switches_.probe(1, k + 1) * (std::abs(trial_x_[k]) + tolerance_.floor(k));
    trial_g_.resize(switches_.g.size());
    switches_.evaluate(switch_time(t), trial_x_.data(), trial_g_);
    const double nudge = trial_g_[i] - unjumped_g_[i];
    jumps_.try_out(fired_, t, trial_x_.data());
    switches_.evaluate(switch_time(t), trial_x_.data(), trial_g_);
    jumped_.restore(problem_);
    return nudge != 0 && (trial_g_[i] - switches_.g[i]) / nudge > least_carried;
}

/// An angle wrapped from π lands on the threshold at −π, whose event would only wrap it back. There it counts as
/// being on the side that it is heading for. True if so.
bool Events::cancel_returns(double t, const double* x) {
    const auto has_landed = [&](std::size_t i) {
        return switches_.role(i) == Role::Watched && switches_.about(i).kind != Kind::Pin &&
               lands_on_level(unjumped_g_[i], switches_.g[i], switches_.nearest_level(i, switches_.g[i]));
    };
    if (std::ranges::none_of(std::views::iota(std::size_t{0}, switches_.size()), has_landed)) return false;
    jumped_.take(problem_, x);
    trial_x_ = jumped_.x;
    jumps_.try_out(jumps_.due(), t, trial_x_.data());
    trial_g_.resize(switches_.g.size());
    switches_.evaluate(switch_time(t), trial_x_.data(), trial_g_);
    jumped_.restore(problem_);

    const Vector& drifts = switches_.find_drifts(t, x);
    const Vector& roundings = switches_.find_roundings(t, x);
    bool has_cancelled = false;
    for (std::size_t i = 0; i < switches_.size(); ++i) {
        const double g = switches_.g[i];
        if (!has_landed(i) || !lands_on_level(g, trial_g_[i], unjumped_g_[i]) || finite_or_zero(drifts[i]) == 0)
            continue;
        switches_.take_side(i, switches_.nearest_level(i, g), sign_of(drifts[i]), roundings[i]);
        has_cancelled = true;
    }
    return has_cancelled;
}

bool Events::enter_sliding(Sliding& sliding, double t, double* x) {
    bool has_changed = false;
    const Vector* drifts = nullptr;
    for (Crossing& crossing : crossings_) {
        if (!switches_.about(crossing.index).can_slide || !has_stayed(crossing)) continue;
        if (drifts == nullptr) drifts = &switches_.find_drifts(t, x);
        if (!heads_back(crossing, *drifts)) continue;
        if (saltation_) saltation_->follow_switch(crossing.index);
        const Sliding::Entry entry = sliding.enter(switch_time(t), x, crossing);
        if (entry == Sliding::Entry::Refused) chatter_.add_dead_band(t, x, crossing);
        if (entry == Sliding::Entry::None) continue;
        // It needs no more at this instant.
        crossing.reach = -1;
        has_changed = true;
        drifts = nullptr;
    }
    return has_changed;
}

/// Gives each function that is still at its level the side that it will be on a moment later. After a bounce, g is a
/// rounding error past the level and on its way back. It counts as back already, or a bounce too small to get there
/// would fall through.
bool Events::depart(double t, const double* x, Reaction& reaction) {
    bool has_changed = false;
    const Vector* drifts = nullptr;
    for (const Crossing& crossing : crossings_) {
        const std::size_t i = crossing.index;
        const bool is_momentary = crossing.side == 0 || switches_.about(i).kind == Kind::Zero;
        if (switches_.role(i) == Role::Held || (!is_momentary && !has_jumped_)) continue;
        has_changed = has_changed || is_momentary;
        if (!has_stayed(crossing)) {
            if (is_momentary) switches_.update(i, nullptr);
            continue;
        }
        const bool needs_heading = has_jumped_ || crossing.side == 0 || switches_.g[i] == crossing.level;
        if (needs_heading && drifts == nullptr) drifts = &switches_.find_drifts(t, x);
        // As after `when v < 0: v = 0`, if errors alone move v.
        if (has_jumped_ && !is_momentary && switches_.g[i] == crossing.level &&
            switches_.is_noise((*drifts)[i], i, t, x)) {
            switches_.take_side(i, crossing.level, -crossing.side, noise_widths * switches_.find_uncertainties(t, x)[i],
                                Band::Noise);
            has_changed = true;
        } else if (has_jumped_ && heads_back(crossing, *drifts)) {
            switches_.take_side(i, crossing.level, -crossing.side, 2 * crossing.blur, Band::Bounce);
            jumps_.note_bounce(std::abs((*drifts)[i]), crossing.blur);
            if (jumps_.last_flight(t) > 0) reaction.first_step = first_step_fraction * jumps_.last_flight(t);
            has_changed = true;
        } else if (is_momentary) {
            if (saltation_ && crossing.side == 0) saltation_->follow_switch(i);
            const int side = needs_heading ? sign_of((*drifts)[i]) : crossing.side;
            const bool is_level = side == 0 && (crossing.side == 0 || switches_.g[i] == crossing.level);
            switches_.take_side(i, crossing.level, side != 0 || is_level ? side : crossing.side, crossing.reach);
        }
    }
    return has_changed;
}

}  // namespace odec::runtime
