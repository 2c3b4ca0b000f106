#include "runtime/events/events.hpp"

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
    const Tolerance* errors = fixed_step || problem.info.is_sampled() ? nullptr : &tolerance;
    if (problem.info.triggers > problem.info.conditions) peaks_.emplace(problem, errors, jumps_.observer, state.peaks);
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

}  // namespace odec::runtime
