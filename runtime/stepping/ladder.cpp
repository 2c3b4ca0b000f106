// The one ladder of remedies for a run that is not getting on. Each rung gives up more than the one before, and the
// last is a failure with its cause.
#include <algorithm>

#include "runtime/monitors/component.hpp"
#include "runtime/stepping/adaptive.hpp"

namespace odec::runtime {
namespace {

// The doubt about when anything began is so many roundings of the time so far.
constexpr double doubtful_roundings = 64;
// A state that errors alone hold above a branch point relaxes within so many steps.
constexpr double hovering_steps = 50;
constexpr int max_last_resorts = 8;

constexpr double operations_to_find_sticking = 1e5;
// Fewer steps than this are done in about a second, and their result is right.
constexpr double hopeless_steps_if_sticking = 1e6;
// A solution may pass a singular point once, on short steps.
constexpr int sightings_needed = 3;

/// No remedy is tried for these. The other causes may lie in the engine, or in an atol that is too tight.
bool lies_in_the_model(Cause cause) {
    return cause == Cause::BlowUp || cause == Cause::Sticking || cause == Cause::Stiffness;
}

}  // namespace

void AdaptiveStepper::review_progress(const Reach& reach) {
    add_scaled(reviewed_x_.data(), -1, state_, problem_.size);
    const double movement = control_.tolerance().norm(reviewed_x_.data(), state_, state_);
    std::copy_n(state_, problem_.size, reviewed_x_.begin());
    Trouble trouble = ladder_.progress.assess(time_, stats_.steps, movement);
    if (const auto state = control_.tolerance().find_unreachable(state_))
        throw unreachable_tolerance(problem_, time_.high, *state);
    const std::optional<Failure> hopeless =
        trouble == Trouble::Stuck ? diagnose_collapse(reach.goal) : forecast(reach.goal);
    if (hopeless) trouble = Trouble::Stuck;
    if (trouble == Trouble::None) ladder_.was_undefined = false;

    const double remaining = time_.until(reach.limit);
    const Verdict verdict = find_remedy(trouble, hopeless, remaining);
    if (role_ != Role::Starter) problem_.log.amend(verdict.reason);
    if (verdict.kind == Verdict::Kind::Accept) return;
    if (verdict.failure) throw Failure(*verdict.failure);
    if (verdict.kind == Verdict::Kind::Project) restart(time_, x_.data());
    // A step that has collapsed is no guide to the next.
    if (trouble == Trouble::Stuck && engine_ == &chooser_.engine()) restart(time_, state_);
    hand_over(remaining, 0);
}

/// If the verdict is Project, the new point is in `x_`.
Verdict AdaptiveStepper::find_remedy(Trouble trouble, const std::optional<Failure>& hopeless, double remaining) {
    const double t = time_.high;
    const bool is_stuck = trouble == Trouble::Stuck;
    const bool is_undefined =
        trouble == Trouble::Undefined || (trouble >= Trouble::Stalled && problem_.info.has_branch_points);
    const bool may_be_at_edge = is_undefined || problem_.info.has_branch_points;
    if (hopeless && (lies_in_the_model(hopeless->cause()) || ++ladder_.last_resorts > max_last_resorts))
        return Verdict::fail(*hopeless);
    if (trouble == Trouble::None && ladder_.sightings == 0) ladder_.last_resorts = 0;
    if (is_undefined && short_steps_.is_active()) return Verdict::retry("engine-change", infinity);

    if (may_be_at_edge && state_ != x_.data()) std::copy_n(state_, problem_.size, x_.begin());
    const double relaxation =
        is_undefined ? std::abs(goal_ - problem_.start_time) : hovering_steps * ladder_.progress.pace();
    if (may_be_at_edge && (edge_.project_near_zero(t, x_.data(), relaxation) ||
                           (trouble != Trouble::None && edge_.project(t, x_.data(), std::copysign(1.0, remaining))) ||
                           edge_.widen(t, x_.data(), ladder_.was_undefined))) {
        make_consistent();
        return Verdict::project("domain-edge");
    }
    if (trouble != Trouble::None && problem_.info.unknowns > 0 && make_consistent())
        return Verdict::project("constraint-drift");

    const bool rings = std::ranges::any_of(problem_.components, &Component::rings);
    if (rings ? chooser_.turn_to_bdf() : is_undefined && chooser_.give_way(is_stuck)) {
        schedule_review({});
        return Verdict::retry("engine-change", infinity);
    }

    const double lapse = std::copysign(doubtful_roundings * ladder_.progress.roundoff(time_), remaining);
    if ((trouble >= Trouble::Stalled && control_.raise_atol_to_roundoff(t, state_, lapse)) ||
        ((is_stuck || ladder_.progress.is_often_undefined()) && control_.give_up_deep_states(state_)) ||
        (is_stuck && control_.give_up_fleeting_states(t, state_, goal_ - problem_.start_time)) ||
        (is_stuck && control_.give_up_tiny_states(state_)))
        return Verdict::retry("atol-raised", infinity);

    return hopeless ? Verdict::fail(*hopeless) : Verdict{};
}

/// No step of an engine with a mass matrix passes, however short, from a point that is off its constraints. This says
/// whether `x_` was.
bool AdaptiveStepper::make_consistent() {
    if (problem_.components.empty()) return false;
    Vector change = x_;
    for (Component* component : problem_.components) component->project(time_.high, x_.data());
    add_scaled(change.data(), -1, x_.data(), problem_.size);
    return control_.tolerance().norm(change.data(), x_.data(), x_.data()) > 1;
}

Failure AdaptiveStepper::diagnose_collapse(double goal) {
    const double h = ladder_.progress.has_failed_at(stats_.steps) ? ladder_.failed_step : step_;
    Failure failure = collapsed_step(problem_, control_.tolerance(), {time_.high, state_, first_x_.data()}, h,
                                     ladder_.was_undefined, !ladder_.progress.stands_still());
    if (failure.cause() != Cause::CollapsedStep || role_ == Role::Starter) return failure;
    return sticking_.diagnose(time_.high, state_, goal, 0).value_or(failure);
}

/// Gives the failure of a run that would never end at its present pace.
std::optional<Failure> AdaptiveStepper::forecast(double goal) {
    const auto cost = static_cast<double>(problem_.info.rate_cost + 20);
    const double to_go = std::abs(time_.until(goal));
    if (has_lasted(ladder_.sticking_window, stats_.steps, operations_to_find_sticking, cost)) {
        const double pace = ladder_.sticking_window.close(time_, stats_.steps);
        std::optional<Failure> cause;
        if (to_go > hopeless_steps_if_sticking * pace) cause = sticking_.diagnose(time_.high, state_, goal, pace);
        ladder_.sightings = cause ? ladder_.sightings + 1 : 0;
        if (ladder_.sightings >= sightings_needed) return cause;
    }
    const double limit = plan_.method.family == Family::Auto ? infinity : engine_->stability_limit();
    return ladder_.forecast.review(
        problem_, control_.tolerance(),
        {{time_.high, state_, first_x_.data()}, time_, stats_.steps, to_go, cost, limit, role_ == Role::Bounded},
        [this](std::size_t state, double pace, double steps_to_go) {
            return Failure(Cause::Stiffness, time_.high,
                           stiffness_account(problem_, state, plan_.method.name, pace, steps_to_go));
        });
}

}  // namespace odec::runtime
