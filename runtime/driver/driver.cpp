#include "runtime/driver/driver.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "runtime/stepping/fixed.hpp"
#include "runtime/stepping/recurrence.hpp"

namespace odec::runtime {

Driver::Driver(const System& system, Plan plan, Limits limits, const FineStepperMaker& make_fine)
    : plan_(std::move(plan)),
      problem_(system, plan_.gradient_by),
      run_({problem_.size, plan_.rtol, plan_.atol, plan_.atol_factor * default_atol}),
      components_(problem_, run_.tolerance.tolerance, run_.components),
      tolerance_control_(problem_, run_.tolerance, !plan_.step && !problem_.info.is_sampled() && !make_fine),
      budget_(problem_, std::move(limits)),
      writer_(problem_, tolerance()),
      x_(problem_.size) {
    std::unique_ptr<FineStepper> fine = make_fine ? make_fine(problem_) : nullptr;
    fine_ = fine.get();
    if (fine) writer_.refine = std::bind_front(&Driver::refine_row, this);
    stepper_ = regimes_.emplace_back(Regime{fine ? std::move(fine) : make_stepper()}).stepper.get();
    problem_.kernel(KernelKind::Rates);
    writer_.on_many_rows = [this](double t, const double* x) { heed_limits(t, x); };
    if (problem_.modes.empty() && problem_.info.events.empty() && problem_.info.unknowns == 0) return;
    events_.emplace(problem_, tolerance(), run_.events, run_.breakpoints, plan_.step);
    scanner_.emplace(problem_, events_->switches());
    spike_.emplace(problem_, tolerance(), events_->switches());
}

std::unique_ptr<Stepper> Driver::make_stepper() {
    using Role = AdaptiveStepper::Role;
    const Family family = plan_.method.family;
    if (problem_.info.is_sampled() || family == Family::Milstein || family == Family::ItoTaylor)
        return std::make_unique<RecurrenceStepper>(plan_, problem_);
    if (plan_.step) return std::make_unique<FixedStepper>(plan_, problem_);
    const bool is_bounded = budget_.limits.max_steps || budget_.limits.timeout ||
                            std::ranges::any_of(problem_.info.events, &EventInfo::stops);
    return std::make_unique<AdaptiveStepper>(plan_, problem_, tolerance_control_,
                                             is_bounded ? Role::Bounded : Role::Main);
}

void Driver::observe_events(EventObserver observer) {
    if (events_) events_->observe(std::move(observer));
}

void Driver::start(double t, const double* x, double end) {
    problem_.start_time = t;
    problem_.stats = {};
    problem_.starting_steps = 0;
    run_.backward_growth = 0;
    problem_.set_regime({});
    std::ranges::fill(problem_.edge_widths(), 0.0);
    if (problem_.info.edges > 0) problem_.bind_parameters();
    run_.goal = end_ = end;
    restarted_ = {t};
    status_ = Status::Done;
    message_.clear();
    is_checked_ = is_open_ = false;
    budget_.start();
    first_x_.assign(x, x + problem_.size);
    set_out(t, first_x_.data());
    first_x_ = x_;
    for (Regime& regime : regimes_) regime.is_started = &regime == &regimes_[0];
    stepper_ = regimes_[0].stepper.get();
    stepper_->start(t, x_.data(), end);
    if (vectors_ != nullptr) {
        vectors_->seed(x_.data());
        apply_change();
    }
    open_journal();
}

/// Starts the components, the tolerance and the switches, and leaves the consistent state in `x_`.
void Driver::set_out(double t, const double* x) {
    std::copy_n(x, problem_.size, x_.begin());
    // The tolerance and the past depend on the unknowns, so a first pass finds those.
    for (int passes = problem_.info.unknowns > 0 ? 2 : 1; passes > 0 && is_running(); --passes) {
        problem_.forget_warnings();
        std::copy_n(x, problem_.info.first_unknown(), x_.begin());
        for (Component* component : problem_.components) component->start(t, x_.data());
        tolerance_control_.start(t, x_.data(), end_ - t);
        run_.breakpoints.reset(end_ < t ? -1 : 1);
        guarded([&] {
            if (events_) events_->start(t, x_.data(), end_);
            for (Component* component : problem_.components) component->restart(t, x_.data());
        });
    }
    tolerance_control_.restart(t, x_.data());
    if (scanner_) scanner_->reset();
}

void Driver::take_over(double t, const double* x, const LyapunovVectors::State& vectors) {
    // What would be odd of a start is no news here.
    Problem::Account account;
    problem_.give(account);
    problem_.set_regime({});
    problem_.bind_parameters();
    set_out(t, x);
    problem_.take_over(account);
    if (vectors_ != nullptr) vectors_->take_up(vectors);
    restart({t});
    // If the run has to go back, this is as far as it need go.
    open_journal();
    journal_.is_whole = true;
}

bool Driver::begin_call() {
    is_open_ = false;
    if (status_ == Status::Cancelled) status_ = Status::Done;
    budget_.begin_call();
    guarded([&] {
        if (std::exchange(is_checked_, true)) return;
        if (fine_ != nullptr) return fine_->begin();
        problem_.rates(time(), stepper_->state(), x_.data());
        require_defined(problem_, time(), stepper_->state(), x_.data());
    });
    return is_running();
}

bool Driver::end_call() {
    is_open_ = false;
    budget_.end_call();
    problem_.log.flush();
    return is_running();
}

bool Driver::step() {
    if (is_at(end_) || !begin_call()) return false;
    guarded([&] { head_for(end_); });
    guarded([&] {
        do {
            advance(end_, 1);
        } while (is_running() && !stepper_->is_at_step_end() && !is_at(end_));
        if (is_at(end_)) stepper_->finish();
    });
    return end_call();
}

bool Driver::advance_to(double time) {
    if ((time - end_) * (end_ - problem_.start_time) > 0) end_ = time;
    begin_call();
    guarded([&] {
        head_for(time);
        if (is_at(time)) return;
        if ((time - this->time()) * (end_ - problem_.start_time) < 0) return advance_back_to(time);
        run_.backward_growth = 0;
        while (is_running() && !is_at(time)) advance(time, budget_.work_left());
    });
    return end_call();
}

void Driver::finish(const Rows& rows, const RowCallback& on_row) {
    open(rows, on_row);
    run_until_closed();
}

void Driver::open(const Rows& rows, const RowCallback& on_row, double until) {
    until_ = until;
    is_open_ = begin_call();
    if (!is_open_) return;
    guarded([&] { head_for(end_); });
    guarded([&] {
        writer_.begin(rows, on_row, problem_.start_time, time(), until_);
        while (is_running() && run_.breakpoints.is_reached(time())) pass_breakpoint();
        if (!is_running()) return;
        writer_.write_at(time(), stepper_->state(), true);
        if (writer_.on_path) writer_.on_path(row_at(time(), stepper_->state()));
    });
    close_if_over();
}

std::int64_t Driver::offer(const Lane& lane) {
    std::int64_t steps = 0;
    // The lanes' kernel is that of the first regime.
    if (problem_.regime() != 0 || run_.breakpoints.is_imminent(time())) return steps;
    const bool evaluates_rows = lane.kind == KernelKind::TaylorStep && !writer_.wants_every_step();
    lane.next_row() = evaluates_rows ? writer_.next_time() : until_;
    guarded(
        [&] { steps = stepper_->offer(reach(end_of_transient(until_), budget_.work_left(), !evaluates_rows), lane); });
    if (steps == 0) return steps;
    for (Component* component : problem_.components) component->enter_lane(lane, tolerance());
    return steps;
}

bool Driver::pass_row(const Lane& lane) {
    lane.control.read(LaneControlLayout(problem_.size).point, x_.data());
    bool is_written = false;
    guarded([&] { is_written = writer_.write_next(x_.data()); });
    lane.next_row() = writer_.next_time();
    return is_written && is_running() && !writer_.is_cancelled();
}

void Driver::proceed(std::int64_t most_steps) {
    guarded([&] { advance(until_, std::min(most_steps, budget_.work_left())); });
    close_if_over();
}

/// An error-controlled step may be longer than all that is left to average over, so one must end where that begins.
double Driver::end_of_transient(double limit) const {
    if (vectors_ == nullptr || plan_.step || problem_.info.is_sampled()) return limit;
    const std::optional<double> end = vectors_->awaited();
    return end && (*end - time()) * (limit - *end) > 0 ? *end : limit;
}

void Driver::advance_with_vectors(double limit, std::int64_t most_steps) {
    vectors_->leave_lane();
    problem_.info.is_sampled() ? advance_sampled(limit, most_steps) : advance_flow(end_of_transient(limit), most_steps);
    // A restart at the end would hide a last step that has gone astray.
    if (!is_running() || !stepper_->is_at_step_end() || is_at(end_)) return;
    if (vectors_->review(time(), copy_of_state())) apply_change();
}

inline void Driver::close_if_over() {
    if (is_running() && writer_.is_cancelled()) status_ = Status::Cancelled;
    if (is_running() && !is_at(until_)) return;
    if (!is_running() || until_ == end_) {
        guarded([&] { stepper_->finish(); });
        if (events_) events_->finish(time(), stepper_->state());
    }
    end_call();
}

void Driver::note_change(Change kind, const double* x) {
    const bool keeps_change = journal_.origin && !journal_.is_full(problem_);
    if (keeps_change) journal_.add(problem_, {time(), kind}, kind == Change::Smooth ? x : state(), x);
    if (x != x_.data()) std::copy_n(x, problem_.size, x_.begin());
    apply_change(kind);
    if (keeps_change) return;
    open_journal();
    journal_.is_whole = false;
}

/// The host has changed `x_` or the parameters.
void Driver::apply_change(Change kind) {
    if (status_ == Status::Cancelled) status_ = Status::Done;
    Events::Reaction reaction;
    guarded([&] {
        if (events_) reaction = events_->disturb(time(), x_.data(), kind == Change::Smooth);
        if (reaction.stops) status_ = Status::Stopped;
    });
    const bool has_jumped = kind == Change::Abrupt || reaction.restarts || !is_running();
    if (has_jumped || !stepper_->follow_parameters()) {
        restart(stepper_->time());
    } else if (scanner_) {
        scanner_->forget_changes();
    }
    is_checked_ = false;
}

/// A host may ask for any time, also past the end or behind the run.
void Driver::head_for(double time) {
    if (!problem_.info.is_reversible() && stepper_->time().until(time) < 0)
        throw Failure(Cause::Direction, this->time(), "a map, noise or a delay cannot be run backward.");
    if (!events_ || is_at(time)) return;
    const double direction = events_->switches().direction;
    if (direction * stepper_->time().until(time) > 0) {
        if (direction * (time - run_.goal) > 0) events_->extend(this->time(), stepper_->state(), run_.goal = time);
        return;
    }
    run_.breakpoints.reset(-direction);
    run_.goal = time;
    if (events_->turn(this->time(), copy_of_state(), time).stops) status_ = Status::Stopped;
    restart(stepper_->time());
}

Driver::Regime& Driver::present_regime() {
    if (problem_.regime() >= regimes_.size()) regimes_.resize(problem_.regime() + 1);
    Regime& regime = regimes_[problem_.regime()];
    if (!regime.stepper) regime.stepper = make_stepper();
    return regime;
}

/// Goes on from `x_`.
void Driver::restart(Time t) {
    Regime& regime = present_regime();
    stepper_ = regime.stepper.get();
    if (!std::exchange(regime.is_started, true)) stepper_->start(problem_.start_time, first_x_.data(), end_);
    stepper_->restart(restarted_ = t, x_.data());
    tolerance_control_.restart(t.high, x_.data());
    if (scanner_) scanner_->forget_changes();
    guarded([&] {
        for (Component* component : problem_.components) component->restart(t.high, x_.data());
    });
}

void Driver::resume(Time t, const Events::Reaction& reaction) {
    problem_.log.amend("event");
    restart(t);
    stepper_->start_gently(reaction.first_step);
    if (status_ == Status::Failed || !reaction.stops) return;
    status_ = Status::Stopped;
    if (is_open_) writer_.write_last(t.high, x_.data());
}

void Driver::spend(std::int64_t work) {
    if (!budget_.spend(work)) return;
    problem_.foresee(1 / fraction_done(time()) - 1);
    heed_limits(time(), stepper_->state());
}

void Driver::heed_limits(double t, const double* x) {
    if (budget_.is_out_of_time()) throw spent(Option::Timeout, t, x);
    if (!budget_.report(t, fraction_done(t)) && is_running()) status_ = Status::Cancelled;
}

double Driver::fraction_done(double t) const {
    const double start = problem_.start_time;
    return end_ != start ? std::clamp((t - start) / (end_ - start), 0.0, 1.0) : 1;
}

Failure Driver::spent(Option limit, double t, const double* x) {
    const std::string value = limit == Option::Timeout ? fmt::format("{}", budget_.limits.timeout.value_or(0))
                                                       : std::to_string(budget_.limits.max_steps.value_or(0));
    return out_of_budget(problem_, tolerance(), t, x, limit, value);
}

const double* Driver::state() const {
    const ModelInfo& info = problem_.info;
    if (info.nonnegative.empty() && info.unknowns + info.eliminated == 0) return stepper_->state();
    const Vector& row = writer_.row_at(time(), stepper_->state());
    clamped_.assign(row.begin() + 1, row.begin() + 1 + static_cast<std::ptrdiff_t>(problem_.size));
    return clamped_.data();
}

Outcome Driver::outcome() const {
    Outcome result{status_, time(), message_, problem_.warnings(), problem_.stats};
    result.stats.method = plan_.method.name;
    return result;
}

}  // namespace odec::runtime
