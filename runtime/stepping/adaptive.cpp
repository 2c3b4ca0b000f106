#include "runtime/stepping/adaptive.hpp"

#include "runtime/engines/control.hpp"
#include "runtime/problem/failure.hpp"

namespace odec::runtime {
namespace {

constexpr int undefined_before_giving_way = 3;
// A series that overflows may let a very short step through now and then.
constexpr int steps_to_forget_undefined = 8;
// Of a refused step. A multistep estimate sees little of a step that is far shorter than those in its past.
constexpr double least_share_of_past = 0.2;
constexpr int max_attempts = 400;
// The logarithm of the factor by which an error may grow in the first step of an implicit method.
constexpr double max_first_growth = 0.25;
// As a share of the time since the last restart. Time is kept to twice the digits, so this is below epsilon.
constexpr double shortest_step = 1e-19;
constexpr double least_first_share = 1e-16;

}  // namespace

AdaptiveStepper::AdaptiveStepper(const Plan& plan, Problem& problem, Tolerance& tolerance, Role role,
                                 SmallStates* shared)
    : Stepper(problem.size),
      plan_(plan),
      problem_(problem),
      tolerance_(tolerance),
      role_(role),
      stats_(role == Role::Starter ? uncounted_ : problem.stats),
      chooser_(plan, problem, tolerance, role == Role::Starter),
      short_steps_(problem, tolerance, role != Role::Starter && plan.method.family == Family::Auto),
      small_states_(shared != nullptr ? *shared : own_small_states_.emplace(problem, tolerance, role != Role::Starter)),
      check_(problem, tolerance, small_states_),
      impasse_(problem, tolerance, small_states_),
      lane_control_(problem.size),
      x_(problem.size),
      rates_(problem.size),
      probe_(problem.size),
      probe_rates_(problem.size),
      least_sizes_(in_quads(problem.size)),
      most_sizes_(in_quads(problem.size), infinity) {
    if (problem.delays) overlap_.emplace(problem, tolerance);
    if (role != Role::Starter) chooser_.engine();
}

void AdaptiveStepper::begin(double t, const double* x, double goal, bool follows_loss) {
    goal_ = goal;
    chooser_.reset();
    short_steps_.reset();
    first_x_.assign(x, x + problem_.size);
    window_start_ = {t};
    steps_taken_ = window_first_step_ = 0;
    last_pace_ = 0;
    undefined_ = 0;
    longest_first_step_ = infinity;
    has_warned_ = needs_review_ = has_lost_a_state_ = false;
    if (own_small_states_) small_states_.start(t, x, goal, follows_loss);
    schedule_review({StiffnessPolicy::short_wait});
    check_.start(t);
    impasse_.start(t, x);
    restart({t}, x);
}

void AdaptiveStepper::restart(Time t, const double* x) {
    if (x != x_.data()) std::copy_n(x, problem_.size, x_.begin());
    state_ = x_.data();
    time_ = restarted_ = t;
    offered_ = nullptr;
    engine_ = nullptr;
    check_.lift_limit();
    if (overlap_) overlap_->reset();
    small_states_.restart(t.high, x);
    if (tolerance_.has_tied_tangents()) tolerance_.tie_tangents(x);
}

/// From the first two derivatives of x, with no constant that has the unit of time.
double AdaptiveStepper::first_step(double remaining, int order) {
    const double* x = x_.data();
    const double t = time_.high;
    problem_.rates(t, x, rates_.data());
    require_defined(problem_, t, x, rates_.data());
    if (const auto state = tolerance_.find_unreachable(x)) throw unreachable_tolerance(problem_, t, *state);
    const double speed = tolerance_.norm(rates_.data(), x, x);
    const double size = std::max(tolerance_.norm(x, x, x), 1 / std::max(tolerance_.relative(), 1e-4));
    const double longest = std::abs(remaining);
    const double trial = std::min(1e-3 * longest, 0.01 * size / speed);

    probe_ = x_;
    add_scaled(probe_.data(), std::copysign(trial, remaining), rates_.data(), problem_.size);
    problem_.rates(t + std::copysign(trial, remaining), probe_.data(), probe_rates_.data());
    add_scaled(probe_rates_.data(), -1, rates_.data(), problem_.size);
    const double change = tolerance_.norm(probe_rates_.data(), x, x) * trial;
    if (!(change < infinity)) return std::max(trial, 1e-200 * longest);
    if (change == 0) return speed == 0 ? longest : std::min(100 * trial, longest);
    // In units of the trial step: x changes by `moved` tolerances, and each further derivative is `pace` times larger.
    const double moved = std::max(speed * trial, std::sqrt(change));
    const double pace = change / moved;
    return std::min(trial * std::min(0.5 * rough_pow(pace / moved, 1.0 / (order + 1)) / pace, 100.0), longest);
}

/// After first_step(): how fast a nudge grows that has the direction of x″. That is how x leaves an equilibrium.
double AdaptiveStepper::growth_rate(double t) {
    const double size = tolerance_.norm(probe_rates_.data(), x_.data(), x_.data());
    if (size == 0 || !std::isfinite(size)) return 0;
    probe_ = x_;
    add_scaled(probe_.data(), 1 / size, probe_rates_.data(), problem_.size);
    problem_.rates(t, probe_.data(), probe_rates_.data());
    double growth = 0;
    double square = 0;
    for (std::size_t i = 0; i < problem_.size; ++i) {
        const double weight = 1 / tolerance_.allowed(i, x_[i]);
        const double nudge = weight * (probe_[i] - x_[i]);
        growth += nudge * weight * (probe_rates_[i] - rates_[i]);
        square += nudge * nudge;
    }
    return finite_or_zero(growth / square);
}

void AdaptiveStepper::hand_over(double remaining, double step) {
    short_steps_.stop();
    Engine& next = chooser_.engine();
    if (&next == engine_) return;
    if (engine_ != nullptr) {
        std::copy_n(engine_->state(), problem_.size, x_.begin());
        ++stats_.engine_switches;
    }
    if (step == 0 || next.starting_order() == 1) {
        step = first_step(remaining, next.starting_order());
        // The probe for that can stray where f is huge, and so far too short a step would pass for a collapse.
        step = std::max(step, least_first_share * std::abs(restarted_.until(time_)));
        // An implicit step that is long beside a growing mode damps it, and its error estimate too.
        if (next.stability_limit() == infinity && next.starting_order() > 1)
            step /= std::max(1.0, std::copysign(step, remaining) * growth_rate(time_.high) / max_first_growth);
    }
    const double bound = std::exchange(longest_first_step_, infinity);
    if (next.starting_order() == 1 && bound > 0) step = std::min(std::abs(step), bound);
    next.start(time_.high, x_.data(), std::copysign(step, remaining));
    engine_ = &next;
    state_ = next.state();
}

/// A pair of low order that has been started, or else the chooser's engine.
void AdaptiveStepper::take_up(Engine* pair, double remaining) {
    if (pair == nullptr) return hand_over(remaining, 0);
    engine_ = pair;
    state_ = pair->state();
    longest_first_step_ = infinity;
}

double AdaptiveStepper::longest_step(double remaining) {
    double longest = std::min(engine_->proposal(), check_.longest_step());
    if (overlap_) [[unlikely]]
        longest = std::min({longest, overlap_->next_step(), problem_.delays->longest_step()});
    if (longest * 1.02 >= std::abs(remaining)) return remaining;
    // Two even steps, since a very short last one would upset a multistep engine that goes on afterwards.
    return 2 * longest > std::abs(remaining) ? remaining / 2 : std::copysign(longest, remaining);
}

inline void AdaptiveStepper::choose_engine(double remaining) {
    if (engine_ == nullptr || (step_ < 0) != (remaining < 0)) {
        restart(time_, state_);
        step_ = remaining;
        take_up(short_steps_.start(time_, state_, remaining), remaining);
    } else if (needs_review_ && !short_steps_.is_active()) {
        // The choice of engine outlasts the next breakpoint.
        const double ahead = std::max(std::abs(remaining), std::copysign(1.0, remaining) * time_.until(goal_));
        schedule_review(chooser_.review(time_.high, state_, step_, std::min(ahead, short_steps_.horizon(time_))));
        hand_over(remaining, step_);
    }
    needs_review_ = false;
}

void AdaptiveStepper::schedule_review(ReviewSchedule schedule) {
    review_ = schedule;
    review_step_ = steps_taken_ + schedule.steps;
    routine_.steps = 0;
}

inline void AdaptiveStepper::bound_routine(const Reach& reach, std::int64_t steps) {
    routine_ = {.steps = static_cast<double>(std::min(steps_taken_ + steps, review_step_)),
                .shortest = std::max({review_.shortest, 2 * shortest_step * std::abs(restarted_.until(reach.limit)),
                                      impasse_.short_step(restarted_)}),
                .longest = review_.longest,
                .next_row = reach.next_row};
}

/// Steps in a lane or in an engine's own loop are not observed, so they end where the watch on small states would act.
RoutineBounds<double> AdaptiveStepper::unobserved_bounds() const {
    RoutineBounds<double> bounds = routine_;
    const double review = small_states_.review_time();
    bounds.steps = std::min(bounds.steps, static_cast<double>(small_states_.review_step()));
    bounds.next_row = step_ > 0 ? std::min(bounds.next_row, review) : std::max(bounds.next_row, review);
    return bounds;
}

void AdaptiveStepper::bound_lane(const LaneView& control) {
    const RoutineBounds<double> bounds = unobserved_bounds();
    control[lane_control_.steps] = bounds.steps;
    control[lane_control_.shortest] = bounds.shortest;
    control[lane_control_.longest] = bounds.longest;
    control[lane_control_.next_row] = bounds.next_row;
    control.write(lane_control_.least_sizes, small_states_.smallest());
    control.write(lane_control_.most_sizes, small_states_.largest());
}

std::int64_t AdaptiveStepper::offer(const Reach& reach, const Lane& lane) {
    const double remaining = time_.until(reach.limit);
    choose_engine(remaining);
    const double h = longest_step(remaining);
    if (!engine_->offer(start_time(h, remaining, reach.limit), h, lane.kernel)) return 0;
    bound_routine(reach, engine_->can_stay_in_lane() && check_.longest_step() == infinity ? reach.steps : 0);
    const LaneView& control = lane.control;
    bound_lane(control);
    control[lane_control_.limit] = reach.limit;
    control[lane_control_.time_high] = time_.high;
    control[lane_control_.time_low] = time_.low;
    control[lane_control_.steps_taken] = static_cast<double>(steps_taken_);
    offered_ = &lane;
    return 1;
}

void AdaptiveStepper::leave_lane() {
    const LaneView& control = std::exchange(offered_, nullptr)->control;
    const auto steps = static_cast<std::int64_t>(control[lane_control_.steps_taken]) - steps_taken_;
    time_ = {control[lane_control_.time_high], control[lane_control_.time_low]};
    steps_taken_ += steps;
    stats_.steps += steps;
    problem_.stats.rhs_evals += steps;
}

bool AdaptiveStepper::reads_itself_rightly() {
    if (!problem_.delays->past().has_been_outrun() || overlap_->stands(segment())) return true;
    engine_->take_back();
    state_ = engine_->state();
    return false;
}

inline bool AdaptiveStepper::passes_check() {
    if (!engine_->is_plainly_tame()) return passes_full_check();
    check_.pass();
    return true;
}

bool AdaptiveStepper::passes_full_check() {
    struct LastStep final : Candidate {
        explicit LastStep(Stepper& owner) : stepper(owner) {}
        const Segment& segment() override { return stepper.segment(); }
        Stepper& stepper;
    } step(*this);
    step.t = step_start_.high;
    step.h = step_;
    step.before = engine_->state_before();
    step.after = engine_->state();
    if (!check_.refuses(step)) return true;
    engine_->take_back();
    state_ = engine_->state();
    if (engine_->starting_order() == 1 && check_.longest_step() < least_share_of_past * std::abs(step_)) {
        std::copy_n(state_, problem_.size, x_.begin());
        engine_->start(time_.high, x_.data(),
                       std::copysign(first_step(std::copysign(check_.longest_step(), step_), 1), step_));
        state_ = engine_->state();
    }
    return false;
}

/// Counts an attempt that met an undefined value. Says whether something other than a shorter step will be tried.
bool AdaptiveStepper::evades_undefined(double remaining) {
    if (short_steps_.is_active()) {
        hand_over(remaining, 0);
        return true;
    }
    if (undefined_ == 0 || steps_taken_ > first_undefined_step_ + steps_to_forget_undefined) {
        undefined_ = 0;
        first_undefined_step_ = steps_taken_;
    }
    if (++undefined_ < undefined_before_giving_way) return false;
    undefined_ = 0;
    if (settles_vanished(remaining)) return true;
    if (!chooser_.give_way()) return small_states_.abandon_deepest(state_);
    schedule_review({StiffnessPolicy::short_wait});
    hand_over(remaining, 0);
    return true;
}

bool AdaptiveStepper::settles_vanished(double remaining) {
    std::copy_n(state_, problem_.size, probe_.begin());
    if (!small_states_.settle_vanished(time_.high, probe_.data())) return false;
    restart(time_, probe_.data());
    hand_over(remaining, 0);
    return true;
}

bool AdaptiveStepper::leaves_impasse(double remaining, double h, Verdict verdict) {
    std::copy_n(state_, problem_.size, probe_.begin());
    const Impasse::Action action = impasse_.review(time_, probe_.data(), steps_taken_, h);
    if (action == Impasse::Action::GiveUp) stall(h, verdict);
    if (action == Impasse::Action::None) return false;
    restart(time_, probe_.data());
    hand_over(remaining, 0);
    return true;
}

inline bool AdaptiveStepper::may_go_unobserved() const {
    return static_cast<double>(steps_taken_ + 1) < routine_.steps && !check_.is_active() &&
           !small_states_.is_any_hovering() && !tolerance_.has_tied_tangents();
}

/// Lets the engine take as many routine steps as it can, and counts all but its last attempt.
Verdict AdaptiveStepper::attempt_routinely(double limit, double& h) {
    std::copy_n(small_states_.smallest(), problem_.size, least_sizes_.begin());
    std::copy_n(small_states_.largest(), problem_.size, most_sizes_.begin());
    RoutineRun run{unobserved_bounds(), limit, least_sizes_, most_sizes_, time_, static_cast<double>(steps_taken_)};
    const Verdict verdict = engine_->attempt_routinely(run, h);
    const std::int64_t steps = static_cast<std::int64_t>(run.steps_taken) - steps_taken_;
    time_ = run.time;
    steps_taken_ += steps;
    stats_.steps += steps;
    return verdict;
}

[[gnu::always_inline]] inline void AdaptiveStepper::take_step(double limit) {
    double remaining = time_.until(limit);
    if (small_states_.is_any_hovering()) settles_vanished(remaining);
    for (int attempts = 1;; ++attempts) {
        if (short_steps_.is_due()) [[unlikely]]
            take_up(short_steps_.reconsider(time_, *engine_, remaining), remaining);
        double h = longest_step(remaining);
        if (overlap_) [[unlikely]]
            problem_.delays->expect_step(h);
        Verdict verdict{};
        if (attempts == 1 && h != remaining && may_go_unobserved()) {
            verdict = attempt_routinely(limit, h);
            remaining = time_.until(limit);
        } else {
            verdict = engine_->attempt(start_time(h, remaining, limit), h);
        }
        state_ = engine_->state();
        if (verdict == Verdict::Accepted) {
            set_last_step(time_, h);
            if ((!overlap_ || reads_itself_rightly()) && (!check_.is_active() || passes_check())) break;
        }
        ++stats_.rejected;
        if (impasse_.is_due() && leaves_impasse(remaining, h, verdict)) continue;
        if (verdict == Verdict::Undefined && evades_undefined(remaining)) continue;
        if (attempts >= max_attempts || engine_->proposal() <= shortest_step * std::abs(restarted_.until(time_)))
            stall(h, verdict);
    }
    if (overlap_) [[unlikely]]
        overlap_->reset();
    time_ = step_ == remaining ? Time{limit} : time_.plus(step_);
    ++steps_taken_;
    ++stats_.steps;
    if (!short_steps_.may_skip_watch(steps_taken_)) small_states_.observe(time_.high, step_, state_, steps_taken_);
    if (tolerance_.has_tied_tangents()) [[unlikely]]
        tolerance_.tie_tangents(state_);
}

std::int64_t AdaptiveStepper::advance(const Reach& reach) {
    const std::int64_t first = steps_taken_;
    if (offered_ != nullptr) leave_lane();
    do {
        choose_engine(time_.until(reach.limit));
        bound_routine(reach, reach.steps - (steps_taken_ - first));
        do {
            take_step(reach.limit);
        } while (is_routine(routine_, static_cast<double>(steps_taken_), step_, time_.high) &&
                 !small_states_.is_any_lost());
        has_lost_a_state_ = small_states_.is_any_lost();
        const double length = std::abs(step_);
        needs_review_ = steps_taken_ >= review_step_ || length > review_.longest || length <= review_.shortest;
        if (length <= impasse_.short_step(restarted_)) impasse_.note_short_step(time_, state_, steps_taken_, step_);
        if (length <= shortest_step * std::abs(restarted_.high - time_.high) && time_.until(reach.limit) != 0)
            stall(step_, Verdict::Accepted);
    } while (steps_taken_ - first < reach.steps && !has_lost_a_state_ &&
             (step_ > 0 ? time_.high < reach.next_row : time_.high > reach.next_row));
    return steps_taken_ - first;
}

void AdaptiveStepper::stall(double h, Verdict verdict) {
    if (const auto state = tolerance_.find_unreachable(state_))
        throw unreachable_tolerance(problem_, time_.high, *state);
    throw collapsed_step(problem_, tolerance_, {time_.high, state_, first_x_.data()}, h, verdict == Verdict::Undefined);
}

void AdaptiveStepper::inspect(double limit, bool is_over, std::vector<std::string>& warnings) {
    check_.report(warnings);
    small_states_.report(warnings);
    if (is_over || engine_ == nullptr) return;
    if (const auto state = tolerance_.find_unreachable(state_))
        throw unreachable_tolerance(problem_, time_.high, *state);
    const auto cost = static_cast<double>(problem_.info.rate_cost + 20);
    const auto steps = static_cast<double>(steps_taken_ - window_first_step_);
    if (steps < std::max(2e7 / cost, 500.0)) return;

    const double pace = std::abs(window_start_.until(time_)) / steps;
    const double steps_to_go = std::abs(time_.until(limit)) / pace;
    const bool is_speeding_up = last_pace_ == 0 || pace > 1.5 * last_pace_;
    window_start_ = time_;
    window_first_step_ = steps_taken_;
    last_pace_ = pace;
    const bool may_give_up = role_ != Role::Unwatched && !is_speeding_up;
    SpectralRadius radius(problem_, tolerance_);
    const bool is_stiff = pace * radius.estimate(time_.high, state_) > 0.4 * engine_->stability_limit();
    if (is_stiff && plan_.method.family != Family::Auto) {
        const Failure failure =
            too_stiff(problem_, time_.high, radius.leading_state(), plan_.method.name, pace, steps_to_go);
        if (may_give_up && steps_to_go * cost > 1e10) throw Failure(failure);
        if (!std::exchange(has_warned_, true)) warnings.emplace_back(failure.what());
    } else if (may_give_up && steps_to_go > 1e12) {
        throw crawling(problem_, tolerance_, {time_.high, state_, first_x_.data()}, pace, steps_to_go);
    }
}

}  // namespace odec::runtime
