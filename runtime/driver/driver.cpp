#include "runtime/driver/driver.hpp"

#include <fmt/core.h>

#include "runtime/problem/failure.hpp"
#include "runtime/stepping/fixed.hpp"

namespace odec::runtime {
namespace {

constexpr std::chrono::milliseconds report_interval(50);
constexpr std::size_t operations_between_checks = 100'000;
// A solution that slides along a switch crosses it at most the inverse of this many times.
constexpr double dwell_share = 2e-6;

std::unique_ptr<Stepper> make_stepper(const Plan& plan, const Limits& limits, Problem& problem, Tolerance& tolerance) {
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
      problem_(system),
      tolerance_(problem_.size, plan_.rtol, plan_.atol, plan_.atol_share * default_atol),
      stepper_(make_stepper(plan_, limits_, problem_, tolerance_)),
      writer_(problem_, warnings_),
      x_(problem_.size),
      work_between_checks_(static_cast<std::int64_t>(1 + operations_between_checks / (problem_.info.rate_cost + 10))) {
    problem_.kernel(KernelKind::Rates);
    if (problem_.modes.empty() && problem_.info.events.empty()) return;
    events_.emplace(problem_, tolerance_, warnings_);
    scanner_.emplace(problem_, events_->watch);
}

void Driver::observe_events(EventObserver observer) {
    if (events_) events_->observer = std::move(observer);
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
    tolerance_.start(problem_, t, x, end - t);
    if (events_) {
        events_->start(t, x_.data(), plan_.step ? *plan_.step / 2 : dwell_share * std::abs(end - t));
        scanner_->reset();
    }
}

template <class Work>
void Driver::guarded(Work work) {
    try {
        if (status_ == Status::Done) work();
    } catch (const Failure& failure) {
        status_ = Status::Failed;
        message_ = failure.what();
    }
}

bool Driver::begin_call() {
    is_open_ = false;
    if (status_ == Status::Cancelled) status_ = Status::Done;
    call_began_ = Clock::now();
    compiling_before_call_ = problem_.seconds_compiling;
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
    problem_.stats.solve_seconds += seconds - (problem_.seconds_compiling - compiling_before_call_);
    return status_ == Status::Done;
}

bool Driver::step() {
    if (is_at(end_) || !begin_call()) return false;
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
    guarded([&] {
        writer_.begin(rows, on_row, start_, time(), end_);
        writer_.write_at(time(), stepper_->state(), true);
        if (writer_.on_path) writer_.on_path(row_at(time(), stepper_->state()));
    });
    close_if_over();
}

std::int64_t Driver::offer(const Lane& lane) {
    std::int64_t steps = 0;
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
    stepper_->restart(stepper_->time(), x_.data());
    is_checked_ = false;
}

inline Reach Driver::reach(double limit, std::int64_t most_steps) {
    if (limits_.max_steps) most_steps = std::min(most_steps, *limits_.max_steps - problem_.stats.steps);
    if (most_steps <= 0) throw_out_of_steps();
    return {limit, is_open_ ? writer_.next_time() : limit, events_ || writer_.on_path ? 1 : most_steps};
}

void Driver::throw_out_of_steps() {
    throw out_of_budget(problem_, tolerance_, time(), stepper_->state(), Option::MaxSteps,
                        std::to_string(limits_.max_steps.value_or(0)));
}

void Driver::advance(double limit, std::int64_t most_steps) {
    const std::int64_t taken = stepper_->advance(reach(limit, most_steps));
    if (stepper_->has_lost_a_state()) return go_back();
    const bool is_whole = !events_ || handle_crossings(limit);
    if (status_ == Status::Failed) return;
    if (is_open_ && (writer_.is_due(time()) || writer_.on_path)) write_rows(is_whole);
    spend(taken, limit);
}

void Driver::write_rows(bool is_whole_step) {
    const Time now = stepper_->time();
    if (writer_.on_path) {
        if (is_whole_step) writer_.trace(*stepper_, 1, plan_.step.has_value());
        writer_.on_path(row_at(now.high, stepper_->state()));
    }
    if (status_ == Status::Stopped) return;
    if (is_whole_step) writer_.write_before(*stepper_, now);
    // A step's end that only rounds to a row's time is not that row, unless an event has just happened there.
    const bool stands_for_row = now.low == 0 || (now.high != end_ && (!is_whole_step || writer_.wants_every_step()));
    if (stands_for_row) writer_.write_at(now.high, stepper_->state(), stepper_->is_at_step_end() || is_at(end_));
}

/// False if the step was cut short.
bool Driver::handle_crossings(double limit) {
    scanner_->begin_step();
    for (auto found = scanner_->scan(*stepper_); found != Scanner::Result::Clear; found = scanner_->scan(*stepper_)) {
        const double fraction = scanner_->position();
        Time t = stepper_->time_at(fraction);
        if (is_open_) writer_.write_before(*stepper_, {t.high});
        if (fraction == 1) {
            std::copy_n(stepper_->state(), problem_.size, x_.begin());
        } else {
            stepper_->interpolate(fraction, x_.data());
        }
        Events::Reaction reaction;
        // A failure ends the run here, and not at the end of the step.
        guarded([&] {
            if (found == Scanner::Result::Crossing)
                reaction = events_->cross(t.high, std::copysign(1.0, stepper_->step()), x_.data(), scanner_->before());
            spend(found == Scanner::Result::Crossing ? 1 : work_left_, limit);
        });
        if (!reaction.restarts && !reaction.stops && status_ == Status::Done) continue;
        // `when t > 5: stop` ends at 5, and not at the next number.
        if (reaction.stops && std::ranges::count(scanner_->before(), 0.0) > 0)
            t = stepper_->time_at(scanner_->position_before());
        if (is_open_ && writer_.on_path) writer_.trace(*stepper_, fraction, plan_.step.has_value());
        stepper_->restart(t.high == limit ? Time{limit} : t, x_.data());
        stepper_->start_gently(reaction.first_step);
        if (status_ == Status::Failed) return false;
        if (reaction.stops) status_ = Status::Stopped;
        if (reaction.stops && is_open_) writer_.write_last(t.high, x_.data());
        return false;
    }
    events_->after_step();
    return true;
}

void Driver::spend(std::int64_t work, double limit) {
    work_left_ -= work;
    if (work_left_ > 0) return;
    work_left_ = work_between_checks_;
    check_in(limit);
}

void Driver::check_in(double limit) {
    stepper_->inspect(limit, false, warnings_);
    if (!limits_.timeout && !limits_.progress) return;
    const Clock::time_point now = Clock::now();
    if (limits_.timeout &&
        problem_.stats.solve_seconds + std::chrono::duration<double>(now - call_began_).count() > *limits_.timeout) {
        throw out_of_budget(problem_, tolerance_, time(), stepper_->state(), Option::Timeout,
                            fmt::format("{}", *limits_.timeout));
    }
    if (!limits_.progress || now - last_report_ < report_interval) return;
    last_report_ = now;
    const double fraction = end_ != start_ ? std::clamp((time() - start_) / (end_ - start_), 0.0, 1.0) : 1;
    if (!limits_.progress(time(), fraction) && status_ == Status::Done) status_ = Status::Cancelled;
}

const double* Driver::state() const {
    if (problem_.info.nonnegative.empty()) return stepper_->state();
    clamped_.assign(stepper_->state(), stepper_->state() + problem_.size);
    for (const std::size_t i : problem_.info.nonnegative) clamped_[i] = std::max(0.0, clamped_[i]);
    return clamped_.data();
}

Outcome Driver::outcome() const {
    Outcome result{status_, time(), message_, warnings_, problem_.stats};
    result.stats.method = plan_.method.name;
    return result;
}

}  // namespace odec::runtime
