#include "runtime/stepping/adaptive.hpp"

#include <algorithm>

#include "runtime/formulas/esimm_step.hpp"
#include "runtime/monitors/component.hpp"
#include "runtime/stepping/trail.hpp"
#include "runtime/support/assert.hpp"

namespace odec::runtime {
namespace {

// A multistep estimate sees little of a step that is shorter than this fraction of those in its past.
constexpr double least_fraction_of_past = 0.2;
// The probe for a first step can stray where f is huge. A step below this fraction of the time since the last restart
// would pass for a collapse.
constexpr double least_first_fraction = 1e-16;

}  // namespace

AdaptiveStepper::AdaptiveStepper(const Plan& plan, Problem& problem, ToleranceControl& control, Role role)
    : Stepper(problem.size),
      plan_(plan),
      problem_(problem),
      control_(control),
      role_(role),
      stats_(role == Role::Starter ? uncounted_ : problem.stats),
      chooser_(plan, problem, control.tolerance(), role == Role::Starter),
      short_steps_(problem, control.tolerance(), role != Role::Starter && plan.method.family == Family::Auto),
      first_step_(problem, control.tolerance()),
      x_(problem.size),
      monitors_(problem.components.begin(), problem.components.end()),
      modes_(problem, control.tolerance()),
      edge_(problem, control.tolerance(), control.small_states()),
      sticking_(problem, control.tolerance()) {
    if (!problem.info.is_always_resolved()) {
        checks_.emplace(problem, control.small_states());
        monitors_.insert(monitors_.end(), {&checks_->resolution, &checks_->growth});
        resolves_ = [this, &bounds = checks_->bounds](const RoutineRun<double>& run) {
            set_last_step(run.time, run.step);
            return bounds.resolves(segment(), engine_->step_start(), engine_->candidate());
        };
    }
    if (role != Role::Starter && !chooser_.prefers_series()) chooser_.engine();
}

std::int64_t AdaptiveStepper::advance(const Reach& reach) {
    const std::int64_t first = stats_.steps;
    if (const Lane* lane = std::exchange(offered_, nullptr)) {
        catch_up(engine_->leave_lane(*lane));
        state_ = engine_->state();
        if (!problem_.components.empty()) control_.consult_components(time_.high, state_);
    }
    choose_engine(time_.until(reach.limit));
    double longest = infinity;
    int refusals = 0;
    for (bool is_first = true;; is_first = false) {
        if (ladder_.progress.is_review_due(stats_.steps)) review_progress(reach);
        RoutineRun<double> run = plan_run(reach, longest, is_first ? first + reach.steps : 0);
        const Attempt result = attempt(run);
        const Verdict verdict = result == Attempt::Passed   ? judge(run.step, refusals)
                                : result == Attempt::Failed ? Verdict::retry("error-test", longest)
                                                            : Verdict::retry("undefined", longest);
        if (verdict.kind == Verdict::Kind::Accept) break;
        reject(verdict, run.step, result);
        refusals += result == Attempt::Passed ? 1 : 0;
        longest = verdict.step;
    }
    accept(reach.limit);
    return stats_.steps - first;
}

void AdaptiveStepper::start(double t, const double* x, double goal) {
    goal_ = goal;
    chooser_.reset();
    short_steps_.reset();
    schedule_review({});
    needs_review_ = false;
    longest_first_step_ = infinity;
    first_x_.assign(x, x + problem_.size);
    reviewed_x_ = first_x_;
    modes_.start(t, first_x_.data(), goal - t);
    ladder_ = {};
    ladder_.progress.start(t, stats_.steps);
    ladder_.sticking_window.open({t}, stats_.steps);
    ladder_.forecast.start({t}, stats_.steps);
    sticking_.start();
    restart({t}, x);
    if (chooser_.prefers_series()) {
        const auto [motion, decay] = first_step_.rates_at(t, x, goal - t);
        chooser_.note_start(decay, motion, std::abs(goal - t));
        chooser_.engine();
    }
}

void AdaptiveStepper::restart(Time t, const double* x) {
    if (x != x_.data()) std::copy_n(x, problem_.size, x_.begin());
    state_ = x_.data();
    time_ = t;
    offered_ = nullptr;
    engine_ = nullptr;
    first_step_.forget_probe();
    ladder_.progress.restart(t);
}

void AdaptiveStepper::prepare() {
    chooser_.prepare();
    short_steps_.prepare();
    if (role_ != Role::Starter) modes_.prepare();
}

void AdaptiveStepper::keep_trail(Trail& trail) const {
    trail.choice = chooser_.state();
    trail.modes = modes_.watch();
}

void AdaptiveStepper::take_up(const Trail& trail) {
    chooser_.take_up(trail.choice);
    modes_.take_up(trail.modes);
}

inline void AdaptiveStepper::choose_engine(double remaining) {
    if (engine_ == nullptr || (step_ < 0) != (remaining < 0)) {
        if (engine_ != nullptr) restart(time_, state_);
        step_ = remaining;
        edge_.restart(time_.high, state_);
        go_on_with(short_steps_.start(time_, state_, remaining), remaining);
    } else if (short_steps_.is_due()) {
        go_on_with(short_steps_.reconsider(time_, *engine_, remaining), remaining);
    } else if (needs_review_ && !short_steps_.is_active()) {
        // The choice of engine outlasts the next breakpoint.
        const double ahead = std::max(std::abs(remaining), std::copysign(1.0, remaining) * time_.until(goal_));
        schedule_review(
            chooser_.choose_by_stiffness(time_.high, state_, step_, std::min(ahead, short_steps_.horizon(time_))));
        hand_over(remaining, step_);
    }
    needs_review_ = false;
}

/// Starts the chooser's engine, unless it is running. A step of 0 is left to be found.
void AdaptiveStepper::hand_over(double remaining, double step) {
    short_steps_.stop();
    Engine& next = chooser_.engine();
    if (&next == engine_) return;
    if (engine_ != nullptr) {
        std::copy_n(engine_->state(), problem_.size, x_.begin());
        state_ = x_.data();
        ++stats_.engine_switches;
    }
    if (step == 0 || next.starting_order() == 1) {
        const double shortest = least_first_fraction * ladder_.progress.since_restart(time_);
        step = first_step_.find(time_.high, x_.data(), remaining, next, shortest);
    }
    const double bound = std::exchange(longest_first_step_, infinity);
    if (next.starting_order() == 1 && bound > 0) step = std::min(std::abs(step), bound);
    next.start(time_.high, x_.data(), std::copysign(step, remaining));
    engine_ = &next;
    // A series, which finds its own step, is far more exact than its tolerance.
    may_hide_modes_ = role_ != Role::Starter && next.proposal() < infinity;
    state_ = next.state();
}

/// Goes on with a pair of low order that has been started, or else with the chooser's engine.
void AdaptiveStepper::go_on_with(Engine* pair, double remaining) {
    if (pair == nullptr) return hand_over(remaining, 0);
    first_step_.forget_probe();
    engine_ = pair;
    may_hide_modes_ = false;
    state_ = pair->state();
    longest_first_step_ = infinity;
}

inline double AdaptiveStepper::next_step(double remaining, double longest) const {
    longest = std::min({longest, engine_->proposal(), plan_.max_step, modes_.longest_step()});
    for (const Component* component : problem_.components) longest = std::min(longest, component->longest_step());
    return std::copysign(step_within(std::abs(remaining), longest, plan_.max_step), remaining);
}

/// The next attempt, with the bounds within which the steps after it need not come back here.
inline RoutineRun<double> AdaptiveStepper::plan_run(const Reach& reach, double longest,
                                                    std::int64_t last_number) const {
    const double remaining = time_.until(reach.limit);
    const double direction = std::copysign(1.0, remaining);
    last_number = std::min({last_number, ladder_.progress.review_step(), control_.review_step(),
                            short_steps_.review_step(), short_steps_.is_active() ? last_number : review_step_});
    double next_stop = std::min(direction * reach.next_row, direction * control_.review_time());
    if (watches_modes()) {
        last_number = std::min(last_number, modes_.review_step());
        next_stop = std::min(next_stop, direction * modes_.review_time(direction));
    }
    return {.step = next_step(remaining, longest),
            .time = time_,
            .steps_taken = static_cast<double>(stats_.steps),
            .last_number = static_cast<double>(last_number),
            .shortest = std::max(review_.shortest, reach.shortest),
            .longest = review_.longest,
            .next_stop = direction * next_stop,
            .limit = reach.limit,
            .max_step = std::min(plan_.max_step, modes_.longest_step()),
            .direction = direction};
}

inline Attempt AdaptiveStepper::attempt(RoutineRun<double>& run) {
    for (Component* component : problem_.components) component->expect_step(run.step);
    engine_->avoids_damping = modes_.has_found_one();
    // The routine steps stand even if a time limit interrupts the attempt after them.
    const auto keep_routine_steps = [&] {
        catch_up(run);
        state_ = engine_->state();
    };
    try {
        const Attempt result = engine_->attempt(run, control_.routine_sizes(), resolves_);
        keep_routine_steps();
        return result;
    } catch (...) {
        keep_routine_steps();
        throw;
    }
}

inline void AdaptiveStepper::catch_up(const RoutineRun<double>& run) {
    time_ = run.time;
    stats_.steps = static_cast<std::int64_t>(run.steps_taken);
}

inline Verdict AdaptiveStepper::judge(double h, int refusals) {
    set_last_step(time_, h);
    const bool reviews_modes = watches_modes() && modes_.is_due(time_.high + h);
    if (engine_->is_plainly_resolved() && problem_.components.empty() && !reviews_modes) return {};
    LastStep step(*this, control_.tolerance());
    step.before = engine_->step_start();
    step.after = engine_->candidate();
    step.refusals = refusals;
    step.is_resolved =
        !checks_ || engine_->is_plainly_resolved() || checks_->bounds.resolves(segment(), step.before, step.after);
    if (!step.is_resolved) control_.resolve_near_zero(step);
    const auto consult = [&](Monitor& monitor) {
        Verdict verdict = monitor.judge(step);
        ODEC_ASSERT(verdict.kind == Verdict::Kind::Accept || verdict.kind == Verdict::Kind::Retry);
        if (verdict.failure && role_ != Role::Starter) problem_.warn(*verdict.failure);
        return verdict;
    };
    for (Monitor* monitor : monitors_) {
        if (Verdict verdict = consult(*monitor); verdict.kind != Verdict::Kind::Accept) return verdict;
    }
    if (!reviews_modes) return {};
    if (plan_.method.family == Family::Esimm && !problem_.has_warned(Cause::Stiffness)) {
        if (const auto state = modes_.quicker_than(step, esimm_step::longest_split_step))
            problem_.warn(too_stiff_to_split(problem_, time_.high, *state));
    }
    return consult(modes_);
}

void AdaptiveStepper::reject(const Verdict& verdict, double h, Attempt result) {
    ++stats_.rejected;
    if (role_ != Role::Starter) problem_.log.add({time_.high, h, engine_->name(), false, verdict.reason});
    if (result == Attempt::Passed && engine_->starting_order() == 1 &&
        verdict.step < least_fraction_of_past * std::abs(h)) {
        std::copy_n(state_, problem_.size, x_.begin());
        const double step = first_step_.find(time_.high, x_.data(), std::copysign(verdict.step, h), *engine_, 0);
        engine_->start(time_.high, x_.data(), std::copysign(step, h));
        state_ = engine_->state();
    }
    if (result == Attempt::Passed) control_.expect_change();
    ladder_.failed_step = h;
    ladder_.was_undefined = result == Attempt::Undefined;
    ladder_.progress.note_failure(time_, stats_.steps, ladder_.was_undefined, engine_->proposal());
}

inline void AdaptiveStepper::accept(double limit) {
    ODEC_ASSERT(std::abs(step_) <= plan_.max_step && std::abs(step_) <= std::abs(time_.until(limit)));
    const Time end = step_ == time_.until(limit) ? Time{limit} : time_.plus(step_);
    for (Component* component : problem_.components) {
        LastStep step(*this, control_.tolerance());
        step.end = end.high;
        component->correct(step, engine_->candidate_to_correct());
    }
    if (role_ != Role::Starter) problem_.log.add({time_.high, step_, engine_->name(), true});
    engine_->accept();
    state_ = engine_->state();
    state_before_ = engine_->step_start();
    is_clear_ = engine_->is_clear();
    time_ = end;
    ++stats_.steps;
    needs_review_ = stats_.steps >= review_step_ || review_.is_upset_by(std::abs(step_));
}

std::int64_t AdaptiveStepper::offer(const Reach& reach, const Lane& lane) {
    choose_engine(time_.until(reach.limit));
    if (ladder_.progress.is_review_due(stats_.steps)) review_progress(reach);
    const RoutineRun<double> run =
        plan_run(reach, infinity, engine_->can_stay_in_lane() ? stats_.steps + reach.steps : 0);
    if (!engine_->offer(run, control_.routine_sizes(), lane)) return 0;
    offered_ = &lane;
    return 1;
}

}  // namespace odec::runtime
