#include "runtime/stepping/fixed.hpp"

#include <fmt/format.h>

#include "runtime/monitors/component.hpp"
#include "runtime/problem/failure.hpp"
#include "runtime/schemes/tables.hpp"
#include "runtime/stepping/trail.hpp"

namespace odec::runtime {
namespace {

constexpr double tight_rtol = 1e-13;
constexpr double tight_atol = 1e-15;
// A formula can break down so many steps before a spike or a branch point.
constexpr std::int64_t steps_of_grace = 8;
constexpr std::int64_t longest_loop_rest = 4096;

}  // namespace

FixedStepper::FixedStepper(const Plan& plan, Problem& problem)
    : Stepper(problem.size),
      plan_(plan),
      problem_(problem),
      starter_plan_{.method = *find_method("auto")},
      tight_({problem.size, tight_rtol, std::nullopt, tight_atol}),
      tight_control_(problem, tight_, false),
      scheme_(make_scheme(plan, problem, tight_.tolerance)),
      history_(problem.size, scheme_->needs().capacity, scheme_->needs().rates),
      starter_(starter_plan_, problem, tight_control_, AdaptiveStepper::Role::Starter),
      layout_(problem.size, scheme_->needs().loop.value_or(FixedScheme{.points = 0}), problem.info.screened,
              problem.info.looped_vectors()),
      frame_(layout_) {
    if (!scheme_->needs().loop) return;
    lane_request_ = {.kind = KernelKind::FixedLoop, .cd_order = plan_.cd_order, .scheme = *scheme_->needs().loop};
    loop_ = problem.find_kernel(*lane_request_);
}

void FixedStepper::start(double t, const double* x, double goal) {
    grid_ = Grid(t, goal < t ? -*plan_.step : *plan_.step);
    first_x_.assign(x, x + problem_.size);
    tight_control_.start(t, x, goal - t);
    tight_control_.restart(t, x);
    starter_.start(t, x, goal);
    loop_resumes_ = 0;
    loop_rest_ = 1;
    offered_ = nullptr;
    has_left_lane_ = false;
    restart({t}, x);
}

void FixedStepper::restart(Time t, const double* x) {
    time_ = t;
    index_ = grid_.last_by(t.high);
    is_at_step_end_ = grid_.at(index_) == t.high;
    is_on_grid_ = grid_.is_at(index_, t.high);
    is_starting_ = has_ended_off_grid_ = has_halted_ = false;
    postponed_.reset();
    push(x, 0);
    history_.keep_newest(1);
    scheme_->reset();
}

/// f at the newest point belongs to the step to come, and so takes the new values.
bool FixedStepper::follow_parameters() {
    if (scheme_->needs().points == 1 || !is_at_step_end_) return false;
    if (history_.keeps_rates()) problem_.rates(time_.high, history_.x(1), history_.f(1));
    is_starting_ = false;
    return true;
}

void FixedStepper::keep_trail(Trail& trail) const {
    trail.grid = grid_;
    history_.copy_to(trail.history);
    if (!is_at_step_end_ || has_ended_off_grid_) trail.history.count = 0;
}

void FixedStepper::take_up(const Trail& trail) {
    grid_ = trail.grid;
    restart(time_, state_);
    if (trail.history.count > 0) history_.take_over(trail.history);
}

void FixedStepper::push(const double* x, double h) {
    std::copy_n(x, problem_.size, history_.x(0));
    if (history_.keeps_rates()) problem_.rates(time_.high, x, history_.f(0));
    history_.push(time_.high, h);
    state_ = history_.x(1);
}

/// The step that lands on the limit is never the loop's, whose time could round past it.
FixedStepper::Target FixedStepper::next_target(double limit) const {
    std::int64_t last = grid_.last_by(limit);
    if (grid_.is_at(last + 1, limit)) ++last;
    const bool limit_is_on_grid = grid_.is_at(last, limit) && last > index_;
    const std::int64_t free_steps = last - index_ - (limit_is_on_grid ? 1 : 0);
    return free_steps > 0 ? Target{grid_.at(index_ + 1), true, free_steps} : Target{limit, limit_is_on_grid, 0};
}

bool FixedStepper::is_ready_for_loop(const Target& target) const {
    return loop_ != nullptr && target.free_steps > 0 && is_on_grid_ && !is_starting_ &&
           history_.count() >= scheme_->needs().loop->points && index_ >= loop_resumes_;
}

std::int64_t FixedStepper::offer(const Reach& reach, const Lane& lane) {
    const Target target = next_target(reach.limit);
    const std::int64_t count = std::min({grid_.last_by(reach.next_row) - index_, target.free_steps, reach.steps});
    const bool is_scanned = layout_.screened > 0 && (has_halted_ || !reach.is_screened);
    if (has_left_lane_ || count <= 0 || is_scanned || !is_ready_for_loop(target)) return 0;
    export_window(lane.kernel, reach.is_screened);
    offered_ = &lane;
    return count;
}

std::int64_t FixedStepper::advance(const Reach& reach) {
    if (postponed_ && index_ >= postponed_->due) throw failure_of(*postponed_);
    was_starter_step_ = is_clear_ = false;
    if (const Lane* lane = std::exchange(offered_, nullptr)) {
        const std::int64_t before = index_;
        if (import_window(lane->kernel)) return index_ - before;
        has_left_lane_ = !has_halted_;
    }
    const bool is_screened = !std::exchange(has_halted_, false) && reach.is_screened;
    if ((time_.until(reach.limit) < 0) != (grid_.spacing() < 0)) {
        grid_ = Grid(time_.high, -grid_.spacing());
        loop_resumes_ = 0;
        restart({time_.high}, state_);
    }
    if (has_ended_off_grid_) restart(time_, state_);
    const Target target = next_target(reach.limit);
    const bool fits_grid = (is_on_grid_ && target.is_on_grid) || scheme_->needs().any_grid;
    const bool lacks_past = history_.count() < 2 && std::ranges::any_of(
                                                        problem_.components,
                                                        [&](const Component* component) {
                                                            return component->needs_earlier_step(grid_.spacing());
                                                        });
    if (is_starting_ || history_.count() < scheme_->needs().points || !fits_grid || lacks_past) {
        starter_step(target);
        return 1;
    }
    for (Component* component : problem_.components) component->expect_step(grid_.spacing());
    if (is_ready_for_loop(target)) {
        const std::int64_t to_row = reach.steps == 1 ? 1 : grid_.last_by(reach.next_row) - index_;
        const std::int64_t count = std::clamp<std::int64_t>(to_row, 1, std::min(target.free_steps, reach.steps));
        std::int64_t taken = is_screened ? loop_steps(count, true) : 0;
        if (taken == 0) taken = loop_steps(reach.is_screened ? 1 : count, false);
        if (taken > 0) return taken;
        loop_resumes_ = index_ + loop_rest_;
        loop_rest_ = std::min(2 * loop_rest_, longest_loop_rest);
    }
    own_step(target);
    return 1;
}

void FixedStepper::arrive(const Target& target, double h) {
    set_last_step(time_, h);
    time_ = {target.time};
    if (target.is_on_grid) ++index_;
    is_on_grid_ = target.is_on_grid;
    is_at_step_end_ = true;
    has_ended_off_grid_ = !target.is_on_grid;
    ++problem_.stats.steps;
}

void FixedStepper::own_step(const Target& target) {
    const double h = is_on_grid_ && target.is_on_grid ? grid_.spacing() : time_.until(target.time);
    const double t = start_within(time_.high, h, target.time);
    // The step may fail only for what lies past a crossing, as beyond a neuron's threshold. The starter finds out.
    const bool may_be_cut_short =
        !problem_.info.switches.empty() && (problem_.info.has_branch_points || !problem_.info.events.empty());
    bool solved = scheme_->step(history_, t, h);
    try {
        if (!solved && scheme_->needs().can_retry)
            solved = scheme_->retry(history_, t, h, guess_by_starter(target.time));
    } catch (const Failure&) {
        if (!may_be_cut_short) throw;
    }
    const bool needs_derivatives = plan_.method.family == Family::Taylor || plan_.method.family == Family::Rodas5p;
    if (!solved && needs_derivatives && problem_.info.has_branch_points) return starter_step(target);
    if (!solved || !all_finite(history_.x(0), problem_.size)) {
        const FailedStep failed{time_.high, h, Vector(state_, state_ + problem_.size),
                                Vector(history_.x(0), history_.x(0) + (solved ? problem_.size : 0)),
                                index_ + steps_of_grace};
        problem_.log.add({time_.high, h, plan_.method.name, false, "undefined"});
        if (!may_be_cut_short) throw failure_of(failed);
        if (!postponed_) postponed_ = failed;
        return starter_step(target);
    }
    for (Component* component : problem_.components) {
        LastStep step(*this, tight_.tolerance);
        step.end = target.time;
        component->correct(step, history_.x(0));
    }
    problem_.log.add({time_.high, h, plan_.method.name, true});
    history_.push(target.time, h);
    state_ = history_.x(1);
    arrive(target, h);
}

Failure FixedStepper::failure_of(const FailedStep& step) {
    return failed_fixed_step(problem_, plan_, {step.t, step.start.data(), first_x_.data()}, step.h,
                             step.end.empty() ? nullptr : step.end.data());
}

void FixedStepper::restart_starter() {
    starter_.restart(time_, state_);
    tight_control_.restart(time_.high, state_);
}

void FixedStepper::advance_starter(double time, std::int64_t steps) {
    for (; steps > 0 && starter_.time().until(time) != 0; --steps) {
        starter_.advance({time, time});
        tight_control_.after_step(starter_.time().high, starter_.step(), starter_.state());
    }
}

/// The true solution at that time, if it is quickly had. Throws what the starter meets on the way.
const double* FixedStepper::guess_by_starter(double time) {
    constexpr std::int64_t max_steps = 20'000;
    restart_starter();
    advance_starter(time, max_steps);
    return starter_.state();
}

void FixedStepper::starter_step(const Target& target) {
    if (!is_starting_) restart_starter();
    advance_starter(target.time, 1);
    if (starter_.time().until(target.time) == 0) {
        const bool was_on_grid = is_on_grid_;
        const double from = grid_.at(index_);
        problem_.log.add({from, target.time - from, starter_.engine_name(), true, "starter"});
        arrive(target, 0);
        count_starting_step();
        push(starter_.state(), grid_.spacing());
        if (!was_on_grid) history_.keep_newest(1);
        is_starting_ = history_.count() < scheme_->needs().points;
    } else {
        time_ = starter_.time();
        state_ = starter_.state();
        is_at_step_end_ = false;
        is_starting_ = true;
    }
    set_last_step(starter_.step_start(), starter_.step());
    was_starter_step_ = true;
}

void FixedStepper::count_starting_step() {
    constexpr std::int64_t steps_to_tell = 100;
    constexpr double nearly_all = 0.9;
    const std::int64_t count = ++problem_.starting_steps;
    const std::int64_t all = problem_.stats.steps;
    if (count < steps_to_tell || static_cast<double>(count) < nearly_all * static_cast<double>(all) ||
        problem_.has_warned(Cause::Starter))
        return;
    problem_.warn({Cause::Starter, time_.high,
                   fmt::format("{} has hardly run: {} of {} steps were taken by its error-controlled starter, which is "
                               "slower. Each event or change restarts it. Take a shorter step, or a method of one step "
                               "such as rk4; a host can also feed a smooth input, and not set it.",
                               plan_.method.name, count, all)});
}

void FixedStepper::export_window(const LaneView& loop, bool is_screened) const {
    loop[layout_.origin] = grid_.origin();
    loop[layout_.step] = grid_.spacing();
    for (int j = 1; j <= layout_.points; ++j) loop.write(layout_.x(j), history_.x(j));
    for (int j = 1; j <= layout_.rate_points; ++j) loop.write(layout_.f(j), history_.f(j));
    loop[layout_.index] = static_cast<double>(index_);
    loop[layout_.unsolved] = 0;
    loop.write(layout_.growth, problem_.vector_growth);
    loop[layout_.may_halt] = is_screened ? 1 : 0;
    if (!is_screened) return;
    problem_.ranges.write(layout_, loop);
    loop.write(layout_.changes, problem_.ranges.changes);
}

bool FixedStepper::import_window(const LaneView& loop) {
    const auto index = static_cast<std::int64_t>(loop[layout_.index]);
    Largest size;
    for (std::size_t i = 0; i < problem_.size; ++i) size.add(loop[layout_.x(1)[i]]);
    if (loop[layout_.unsolved] != 0 || !std::isfinite(size.value())) return false;
    has_halted_ = loop[layout_.has_halted] != 0;
    if (index == index_) return false;
    loop.read(layout_.growth, problem_.vector_growth);
    is_clear_ = loop[layout_.may_halt] != 0;
    if (is_clear_) loop.read(layout_.changes, problem_.ranges.changes);
    // After one step, the point that left the window stays for the dense output.
    history_.push(0, grid_.spacing());
    const int count = index == index_ + 1 ? std::min(history_.count(), layout_.points + 1) : layout_.points;
    for (int j = 1; j <= layout_.points; ++j) loop.read(layout_.x(j), history_.x(j));
    for (int j = 1; j <= layout_.rate_points; ++j) loop.read(layout_.f(j), history_.f(j));
    problem_.stats.steps += index - index_;
    problem_.stats.rhs_evals += (index - index_) * evaluations_per_step(*scheme_->needs().loop);
    index_ = index;
    set_last_step({grid_.at(index - 1)}, grid_.spacing());
    time_ = {grid_.at(index)};
    problem_.log.add({step_start_.high, step_, plan_.method.name, true});
    is_at_step_end_ = true;
    history_.overwritten(count, time_.high, step_);
    state_ = history_.x(1);
    return true;
}

bool FixedStepper::run_loop(std::int64_t count, bool is_screened) {
    const LaneView loop = frame_.lane();
    export_window(loop, is_screened);
    frame_.call(*loop_, count);
    return import_window(loop);
}

/// Stops before a step that the loop cannot take, so that how the steps are grouped never changes a result.
std::int64_t FixedStepper::loop_steps(std::int64_t count, bool is_screened) {
    const std::int64_t first = index_;
    has_halted_ = false;
    if (count > 1) run_loop(count - 1, is_screened);
    while (index_ < first + count && !has_halted_ && run_loop(1, is_screened)) continue;
    return index_ - first;
}

void FixedStepper::describe(Segment& segment) {
    if (was_starter_step_) {
        segment = starter_.segment();
    } else {
        scheme_->describe(history_, segment);
    }
}

void FixedStepper::finish() {
    if (is_starting_ || history_.count() < 2) return;
    check_stability(problem_, plan_, {time_.high, state_, first_x_.data()}, history_.last_step(), history_.x(2));
}

}  // namespace odec::runtime
