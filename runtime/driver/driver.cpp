#include "runtime/driver/driver.hpp"

#include <fmt/core.h>

#include "runtime/problem/failure.hpp"
#include "runtime/stepping/fixed.hpp"
#include "runtime/stepping/recurrence.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::runtime {
namespace {

constexpr std::chrono::milliseconds report_interval(50);
constexpr std::size_t operations_between_checks = 100'000;
// From this cost of f on, one step may take long enough to be worth interrupting.
constexpr std::size_t min_interrupted_cost = 1000;
// In a row.
constexpr int max_undone_steps = 6;
// Of the time to the next breakpoint.
constexpr double cramped_share = 1e-4;

struct Cancellation {};

std::unique_ptr<Stepper> make_stepper(const Plan& plan, const Limits& limits, Problem& problem, Tolerance& tolerance) {
    const Family family = plan.method.family;
    if (problem.info.is_sampled() || family == Family::Milstein || family == Family::ItoTaylor)
        return std::make_unique<RecurrenceStepper>(plan, problem);
    if (plan.step) return std::make_unique<FixedStepper>(plan, problem);
    const bool is_bounded =
        limits.max_steps || limits.timeout || std::ranges::any_of(problem.info.events, &EventInfo::stops);
    return std::make_unique<AdaptiveStepper>(
        plan, problem, tolerance, is_bounded ? AdaptiveStepper::Role::Unwatched : AdaptiveStepper::Role::Main);
}

}  // namespace

Driver::Driver(const System& system, Plan plan, Limits limits)
    : plan_(std::move(plan)),
      limits_(std::move(limits)),
      problem_(system, plan_.gradient_by),
      tolerance_(problem_.size, plan_.rtol, plan_.atol, plan_.atol_share * default_atol),
      constraints_(problem_.info.unknowns > 0 ? std::make_unique<Constraints>(problem_, tolerance_) : nullptr),
      writer_(problem_, warnings_, constraints_.get()),
      sticking_(problem_, tolerance_),
      x_(problem_.size),
      work_between_checks_(static_cast<std::int64_t>(1 + operations_between_checks / (problem_.info.rate_cost + 10))) {
    stepper_ = regimes_.emplace_back(Regime{make_stepper(plan_, limits_, problem_, tolerance_)}).stepper.get();
    problem_.kernel(KernelKind::Rates);
    if (problem_.modes.empty() && problem_.info.events.empty() && !constraints_) return;
    events_.emplace(problem_, tolerance_, breakpoints_, warnings_, plan_.step, constraints_.get());
    scanner_.emplace(problem_, events_->switches());
    spike_.emplace(problem_, tolerance_, events_->switches());
}

void Driver::observe_events(EventObserver observer) {
    if (events_) events_->observe(std::move(observer));
}

void Driver::start(double t, const double* x, double end) {
    start_ = t;
    end_ = end;
    status_ = Status::Done;
    message_.clear();
    warnings_.clear();
    problem_.stats = {};
    is_checked_ = is_open_ = false;
    last_report_ = {};
    work_left_ = work_between_checks_;
    journal_.begin(problem_, t, x, end);
    set_out(t, x, end);
    stepper_->start(t, x_.data(), end);
}

/// Starts all but the stepper, for which it leaves the state in x_.
void Driver::set_out(double t, const double* x, double end) {
    std::copy_n(x, problem_.size, x_.begin());
    has_just_resumed_ = false;
    goal_ = end;
    restarted_ = {t};
    last_breakpoint_ = infinity;
    undone_steps_ = 0;
    problem_.set_regime({});
    for (Regime& regime : regimes_) regime.is_started = &regime == &regimes_[0];
    stepper_ = regimes_[0].stepper.get();
    // The first pass finds the unknowns, on which the tolerance and the past depend.
    for (int pass = constraints_ ? 0 : 1; pass < 2 && status_ == Status::Done; ++pass) {
        if (problem_.delays) problem_.delays->start(t, x_.data());
        tolerance_.start(problem_, t, x_.data(), end - t);
        breakpoints_.reset(end < t ? -1 : 1);
        if (pass == 1 && constraints_ && !is_replaying_) warnings_.clear();
        try {
            if (events_) events_->start(t, x_.data(), end);
            if (problem_.delays) problem_.delays->survey(t, x_.data());
        } catch (const Failure& failure) {
            status_ = Status::Failed;
            message_ = failure.what();
        }
    }
    sticking_.start(t);
    if (!events_) return;
    scanner_->reset();
    spike_->reset();
    first_x_ = x_;
}

template <class Work>
void Driver::guarded(Work work) {
    try {
        if (status_ == Status::Done) work();
    } catch (const Failure& failure) {
        status_ = Status::Failed;
        const bool has_collapsed = failure.cause() == Cause::CollapsedStep && !plan_.step;
        message_ = (has_collapsed ? sticking_.diagnose(time(), stepper_->state(), end_) : std::nullopt)
                       .value_or(failure)
                       .what();
    }
}

bool Driver::begin_call() {
    is_open_ = has_just_resumed_ = false;
    if (status_ == Status::Cancelled) status_ = Status::Done;
    call_began_ = Clock::now();
    compiling_before_call_ = problem_.seconds_compiling();
    guarded([&] {
        if (std::exchange(is_checked_, true)) return;
        problem_.rates(time(), stepper_->state(), x_.data());
        require_defined(problem_, time(), stepper_->state(), x_.data());
    });
    return status_ == Status::Done;
}

bool Driver::end_call() {
    is_open_ = false;
    const double seconds = std::chrono::duration<double>(Clock::now() - call_began_).count();
    problem_.stats.solve_seconds += seconds - (problem_.seconds_compiling() - compiling_before_call_);
    return status_ == Status::Done;
}

bool Driver::step() {
    if (is_at(end_) || !begin_call()) return false;
    guarded([&] { head_for(end_); });
    guarded([&] {
        do {
            advance(end_, 1);
        } while (status_ == Status::Done && !stepper_->is_at_step_end() && !is_at(end_));
        if (is_at(end_)) stepper_->inspect(end_, true, warnings_);
    });
    return end_call();
}

bool Driver::advance_to(double time) {
    if ((time - end_) * (end_ - start_) > 0) end_ = time;
    begin_call();
    guarded([&] { head_for(time); });
    guarded([&] {
        while (status_ == Status::Done && !is_at(time)) advance(time, work_left_);
    });
    return end_call();
}

void Driver::finish(const Rows& rows, const RowCallback& on_row) {
    open(rows, on_row);
    while (is_open_) proceed(work_left_);
}

void Driver::open(const Rows& rows, const RowCallback& on_row) {
    is_open_ = begin_call();
    if (!is_open_) return;
    guarded([&] { head_for(end_); });
    guarded([&] {
        writer_.begin(rows, on_row, start_, time(), end_);
        while (status_ == Status::Done && breakpoints_.is_reached(time())) pass_breakpoint(end_);
        if (status_ != Status::Done) return;
        writer_.write_at(time(), stepper_->state(), true);
        if (writer_.on_path) writer_.on_path(row_at(time(), stepper_->state()));
    });
    close_if_over();
}

std::int64_t Driver::offer(const Lane& lane) {
    std::int64_t steps = 0;
    // The lanes' kernel does not slide.
    if (problem_.regime() != 0 || breakpoints_.is_imminent(time())) return steps;
    guarded([&] { steps = stepper_->offer(reach(end_, work_left_), lane); });
    return steps;
}

void Driver::proceed(std::int64_t most_steps) {
    guarded([&] { advance(end_, std::min(most_steps, work_left_)); });
    close_if_over();
}

inline void Driver::close_if_over() {
    if (status_ == Status::Done && writer_.is_cancelled()) status_ = Status::Cancelled;
    if (status_ == Status::Done && !is_at(end_)) return;
    guarded([&] { stepper_->inspect(end_, true, warnings_); });
    end_call();
}

void Driver::disturb(const double* x) {
    if (!is_replaying_) journal_.record(problem_, time(), state(), x);
    std::copy_n(x, problem_.size, x_.begin());
    tolerance_.follow(x_.data());
    if (status_ == Status::Cancelled) status_ = Status::Done;
    guarded([&] {
        if (events_ && events_->disturb(time(), x_.data()).stops) status_ = Status::Stopped;
    });
    restart(stepper_->time());
    is_checked_ = false;
}

/// A host may ask for any time, also past the end or behind the run.
void Driver::head_for(double time) {
    if ((problem_.delays || problem_.info.is_sampled()) && stepper_->time().until(time) < 0)
        throw Failure(this->time(), "a map, noise or a delay cannot be run backward.");
    if (!events_ || is_at(time)) return;
    const double direction = events_->switches().direction;
    if (direction * stepper_->time().until(time) > 0) {
        if (direction * (time - goal_) <= 0) return;
        goal_ = time;
        return events_->extend(this->time(), stepper_->state(), goal_);
    }
    breakpoints_.reset(-direction);
    std::copy_n(stepper_->state(), problem_.size, x_.begin());
    goal_ = time;
    if (events_->turn(this->time(), x_.data(), goal_).stops) status_ = Status::Stopped;
    restart(stepper_->time());
}

/// Goes on from `x_`.
void Driver::restart(Time t) {
    has_just_resumed_ = false;
    if (problem_.regime() >= regimes_.size()) regimes_.resize(problem_.regime() + 1);
    Regime& regime = regimes_[problem_.regime()];
    if (!regime.stepper) regime.stepper = regimes_[0].stepper->make_sibling();
    stepper_ = regime.stepper.get();
    if (!std::exchange(regime.is_started, true)) stepper_->start(start_, first_x_.data(), end_);
    stepper_->restart(restarted_ = t, x_.data());
    if (scanner_) scanner_->forget_changes();
    if (!problem_.delays) return;
    problem_.delays->past().cut(t.high, x_.data());
    guarded([&] { problem_.delays->survey(t.high, x_.data()); });
}

void Driver::restart_in_place() {
    std::copy_n(stepper_->state(), problem_.size, x_.begin());
    restart(stepper_->time());
}

/// Where the next steps must end.
inline double Driver::landing(double limit) const {
    if (breakpoints_.empty()) return limit;
    const double next = breakpoints_.next().time;
    const double slack = Breakpoints::slack(next);
    return std::abs(next - time()) + slack >= std::abs(limit - time()) ? limit : stepper_->landing_near(next, slack);
}

inline Reach Driver::reach(double limit, std::int64_t most_steps) {
    if (limits_.max_steps) most_steps = std::min(most_steps, *limits_.max_steps - problem_.stats.steps);
    if (most_steps <= 0) throw_out_of_steps();
    const double stop =
        landing(undone_steps_ > 0 && (limit - retaken_end_) * (retaken_end_ - time()) > 0 ? retaken_end_ : limit);
    const bool has_row_before = is_open_ && writer_.is_due(stop);
    // The loop of a map or of noise halts by itself at a switch.
    const bool is_scanned = events_ && events_->needs_scan() && !problem_.info.is_sampled();
    const bool sees_each_step = is_scanned || writer_.on_path || problem_.delays || constraints_;
    return {stop, has_row_before ? writer_.next_time() : stop, sees_each_step ? 1 : most_steps};
}

void Driver::throw_out_of_steps() {
    throw out_of_budget(problem_, tolerance_, time(), stepper_->state(), Option::MaxSteps,
                        std::to_string(limits_.max_steps.value_or(0)));
}

void Driver::advance(double limit, std::int64_t most_steps) {
    while (breakpoints_.is_imminent(time())) {
        pass_breakpoint(limit);
        if (status_ != Status::Done || is_at(limit)) return;
        if (is_open_ && writer_.on_path) writer_.on_path(row_at(time(), stepper_->state()));
    }
    const bool is_watched = problem_.info.rate_cost >= min_interrupted_cost && (limits_.timeout || limits_.progress);
    has_just_resumed_ = has_just_resumed_ && is_watched;
    const bool may_undo = constraints_ && !plan_.step;
    if (may_undo) x_before_.assign(stepper_->state(), stepper_->state() + problem_.size);
    const std::int64_t taken =
        is_watched ? advance_watched(reach(limit, most_steps)) : stepper_->advance(reach(limit, most_steps));
    if (is_watched && taken == 0) return;
    if (stepper_->has_lost_a_state()) return go_back();
    if (may_undo && taken == 1 && undo_drifted_step()) return;
    // The last two steps before a landing share what is left.
    if (problem_.delays)
        problem_.delays->past().record(stepper_->segment(), landing(limit) - time() > 1.01 * stepper_->step());
    bool is_whole =
        !events_ || !events_->needs_scan() || (problem_.info.is_sampled() ? sample_step() : scan_step(limit));
    if (problem_.delays && is_whole) problem_.delays->survey(time(), stepper_->state());
    // A breakpoint between two points of a fixed grid ends no step of that grid.
    const bool is_off_grid = plan_.step && time() != limit && breakpoints_.is_imminent(time()) &&
                             stepper_->landing_near(time(), infinity) != time();
    if (is_whole && (is_off_grid || breakpoints_.is_reached(time()))) {
        if (is_open_) writer_.write_before(*stepper_, stepper_->time());
        if (is_open_ && writer_.on_path) writer_.trace(*stepper_, 1, true, plan_.step.has_value());
        if (is_off_grid) restart_in_place();
        is_whole = false;
    }
    while (status_ == Status::Done && breakpoints_.is_reached(time())) pass_breakpoint(limit);
    if (status_ == Status::Failed) return;
    if (is_open_ && (writer_.is_due(time()) || writer_.on_path)) write_rows(is_whole);
    if (is_whole && status_ == Status::Done && events_ && events_->needs_scan() && !is_at(limit) &&
        !problem_.info.is_sampled())
        follow_spike();
    if (is_whole && status_ == Status::Done && constraints_) follow_constraints();
    spend(taken, limit);
}

/// The limits reach into the steps. If they cut one short, the run is where it was before, and this gives 0.
std::int64_t Driver::advance_watched(const Reach& reach) {
    const Time before = stepper_->time();
    if (std::exchange(has_just_resumed_, false)) {
        x_before_.resize(problem_.size);
        x_before_.swap(x_);
    } else {
        x_before_.assign(stepper_->state(), stepper_->state() + problem_.size);
    }
    try {
        const InterruptScope scope([&] {
            if (is_out_of_time() || !report_progress()) throw Cancellation();
        });
        return stepper_->advance(reach);
    } catch (const Cancellation&) {
        std::ranges::copy(x_before_, x_.begin());
        restart(before);
    }
    if (is_out_of_time()) throw_out_of_time();
    status_ = Status::Cancelled;
    return 0;
}

void Driver::pass_breakpoint(double limit) {
    has_just_resumed_ = false;
    std::copy_n(stepper_->state(), problem_.size, x_.begin());
    const Events::Reaction reaction = breakpoints_.pop().source == Breakpoint::Source::Switches
                                          ? events_->cross_timed(time(), x_.data())
                                          : events_->keep_appointments(time(), x_.data());
    // An engine that went on from a step between two close breakpoints would take long to lengthen it again.
    const double gap = std::abs(time() - std::exchange(last_breakpoint_, time()));
    const bool is_cramped = !plan_.step && gap > 0 && gap < cramped_share * std::abs(landing(limit) - time());
    if (reaction.restarts || reaction.stops || is_cramped)
        resume(reaction.resumes_at ? Time{*reaction.resumes_at} : stepper_->time(), reaction);
    scanner_->forget_changes();
    spend(1, limit);
}

void Driver::resume(Time t, const Events::Reaction& reaction) {
    restart(t);
    has_just_resumed_ = true;
    stepper_->start_gently(reaction.first_step);
    if (status_ == Status::Failed || !reaction.stops) return;
    status_ = Status::Stopped;
    if (is_open_) writer_.write_last(t.high, x_.data());
}

/// At a fixed step the drift is the method's own error, which the damping keeps from growing. It may also mean that
/// the step has passed a fold.
void Driver::follow_constraints() {
    const double step = std::copysign(plan_.step.value_or(stepper_->step()), stepper_->step());
    if (!constraints_->review(time(), stepper_->state(), step)) return;
    if (plan_.step && !constraints_->is_far(stepper_->state())) return;
    std::copy_n(stepper_->state(), problem_.size, x_.begin());
    if (!constraints_->project(time(), x_.data())) constraints_->report_no_solution(time(), x_.data());
    if (!plan_.step) restart(stepper_->time());
}

/// Error control cannot see the drift from a constraint that has no finite derivative.
bool Driver::undo_drifted_step() {
    const double share = constraints_->sound_share(time(), stepper_->state());
    if (share == 1 || undone_steps_ == max_undone_steps) {
        undone_steps_ = 0;
        return false;
    }
    ++undone_steps_;
    --problem_.stats.steps;
    ++problem_.stats.rejected;
    retaken_end_ = stepper_->time_at(share).high;
    std::ranges::copy(x_before_, x_.begin());
    restart(stepper_->step_start());
    return true;
}

/// False if an event has changed the end of the step.
bool Driver::sample_step() {
    if (is_open_) writer_.write_before(*stepper_, stepper_->time());
    std::copy_n(stepper_->state(), problem_.size, x_.begin());
    const Events::Reaction reaction = events_->sample(time(), x_.data());
    if (!reaction.restarts && !reaction.stops) return true;
    if (is_open_ && writer_.on_path) writer_.trace(*stepper_, 1, true, true);
    resume(stepper_->time(), reaction);
    return false;
}

void Driver::follow_spike() {
    const double step = std::abs(stepper_->step());
    const Time now = stepper_->time();
    const double elapsed = std::abs(restarted_.until(now));
    if (!spike_->is_suspected(now.high, step, elapsed)) return;
    std::copy_n(stepper_->state(), problem_.size, x_.begin());
    const Spike::Action action = spike_->follow(now.high, x_.data(), step, elapsed);
    if (action == Spike::Action::GiveUp)
        throw collapsed_step(problem_, tolerance_, {now.high, x_.data(), first_x_.data()}, stepper_->step(), false);
    if (action == Spike::Action::Restart) restart(now);
    if (action == Spike::Action::Leap) resume(now, events_->cross(now.high, x_.data(), spike_->before()));
}

void Driver::write_rows(bool is_whole_step) {
    const Time now = stepper_->time();
    if (writer_.on_path) {
        if (is_whole_step) writer_.trace(*stepper_, 1, false, plan_.step.has_value());
        writer_.on_path(row_at(now.high, stepper_->state()));
    }
    if (status_ == Status::Stopped) return;
    if (is_whole_step) writer_.write_before(*stepper_, now);
    // A step's end that only rounds to a row's time is not that row, unless an event has just happened there.
    const bool stands_for_row = now.low == 0 || (now.high != end_ && (!is_whole_step || writer_.wants_every_step()));
    if (stands_for_row) writer_.write_at(now.high, stepper_->state(), stepper_->is_at_step_end() || is_at(end_));
}

/// False if the step was cut short.
bool Driver::scan_step(double limit) {
    scanner_->begin_step(*stepper_);
    for (auto found = scanner_->scan(*stepper_); found != Scanner::Result::Clear; found = scanner_->scan(*stepper_)) {
        const double fraction = scanner_->position();
        const Time t = stepper_->time_at(fraction);
        // The segment may need f, so it must be in hand before any mode changes.
        stepper_->segment();
        if (is_open_) writer_.write_before(*stepper_, {t.high});
        scanner_->take_state(*stepper_, x_);
        Events::Reaction reaction;
        // A failure ends the run here, and not at the end of the step.
        guarded([&] {
            if (scanner_->is_stuck(stepper_->step(), t.high - start_)) throw stuck_on_noise(t.high);
            if (found == Scanner::Result::Crossing)
                reaction = events_->cross(t.high, x_.data(), scanner_->before(), true);
            spend(found == Scanner::Result::Crossing ? 1 : work_left_, limit);
        });
        // A gate that opens can bring a breakpoint into the rest of the step.
        const bool is_overtaken = fraction < 1 && breakpoints_.is_reached(time()) &&
                                  std::abs(breakpoints_.next().time - time()) > Breakpoints::slack(time());
        if (!reaction.restarts && !reaction.stops && status_ == Status::Done && !is_overtaken) continue;
        if (is_open_ && writer_.on_path) writer_.trace(*stepper_, fraction, fraction < 1, plan_.step.has_value());
        resume(t.high == limit ? Time{limit} : t, reaction);
        return false;
    }
    events_->after_scan();
    return true;
}

void Driver::spend(std::int64_t work, double limit) {
    work_left_ -= work;
    if (work_left_ > 0) return;
    work_left_ = work_between_checks_;
    check_in(limit);
}

void Driver::check_in(double limit) {
    if (!plan_.step) sticking_.inspect(time(), stepper_->state(), limit);
    stepper_->inspect(limit, false, warnings_);
    problem_.foresee(1 / share_done() - 1);
    if (is_out_of_time()) throw_out_of_time();
    if (!report_progress() && status_ == Status::Done) status_ = Status::Cancelled;
}

double Driver::share_done() const {
    return end_ != start_ ? std::clamp((time() - start_) / (end_ - start_), 0.0, 1.0) : 1;
}

bool Driver::is_out_of_time() const {
    if (!limits_.timeout) return false;
    const double in_this_call = std::chrono::duration<double>(Clock::now() - call_began_).count();
    return seconds_charged_ + problem_.stats.solve_seconds + in_this_call > *limits_.timeout;
}

void Driver::throw_out_of_time() {
    throw out_of_budget(problem_, tolerance_, time(), stepper_->state(), Option::Timeout,
                        fmt::format("{}", limits_.timeout.value_or(0)));
}

/// False if the host cancels.
bool Driver::report_progress() {
    if (!limits_.progress) return true;
    const Clock::time_point now = Clock::now();
    if (now - last_report_ < report_interval) return true;
    last_report_ = now;
    return limits_.progress(time(), share_done());
}

const double* Driver::state() const {
    const ModelInfo& info = problem_.info;
    if (info.nonnegative.empty() && info.unknowns + info.eliminated == 0) return stepper_->state();
    const Vector& row = writer_.row_at(time(), stepper_->state());
    clamped_.assign(row.begin() + 1, row.begin() + 1 + static_cast<std::ptrdiff_t>(problem_.size));
    return clamped_.data();
}

Outcome Driver::outcome() const {
    Outcome result{status_, time(), message_, warnings_, problem_.stats};
    result.stats.method = plan_.method.name;
    return result;
}

}  // namespace odec::runtime
