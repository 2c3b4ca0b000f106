// Saving and restoring a run. The driver itself goes back for one reason: a state's errors below its atol matter. It
// then does the run again, unseen, with a tighter one. The rows that it has written stand, since the state was still
// small in them.
#include "runtime/driver/driver.hpp"
#include "runtime/support/assert.hpp"

namespace odec::runtime {

const RunState& Driver::present_state() {
    RunState::Point& point = run_.point;
    point.time = stepper_->time();
    point.x.assign(stepper_->state(), stepper_->state() + problem_.size);
    point.parameters = problem_.setup.parameters;
    point.given = problem_.setup.given;
    point.modes = problem_.modes;
    point.firings = problem_.setup.firings;
    point.events = problem_.stats.events;
    return run_;
}

void Driver::restore(const RunState& saved) {
    ODEC_ASSERT(saved.point.x.size() == problem_.size && saved.point.modes.size() == problem_.modes.size());
    run_ = saved;
    const RunState::Point& point = run_.point;
    x_ = point.x;
    problem_.setup.parameters = point.parameters;
    problem_.setup.given = point.given;
    problem_.bind_parameters();
    // The kernels hold the address of the modes.
    std::ranges::copy(point.modes, problem_.modes.begin());
    const Sliding::State& sliding = run_.events.sliding;
    sliding.contacts.empty() ? problem_.set_regime({}) : problem_.set_regime(sliding.known);
    problem_.setup.firings = point.firings;
    problem_.stats.events = point.events;
    if (events_) {
        events_->switches().load_kernel();
        scanner_->reset();
    }
    status_ = Status::Done;
    message_.clear();
    for (Regime& regime : regimes_) regime.is_started = false;
    restart(point.time);
}

void Driver::open_journal() {
    journal_.clear();
    journal_.is_whole = !journal_.origin || time() == problem_.start_time;
    if (tolerance_control_.may_need_tighter_atol()) journal_.origin = present_state();
}

void Driver::rewind() {
    problem_.log.amend("atol-tightened");
    if (is_replaying_) return;
    const double goal = stepper_->step_start().high;
    if (!journal_.is_whole) {
        problem_.warn({Cause::ShortJournal, goal,
                       "a state needs a smaller absolute tolerance, and the run has been changed too often to be "
                       "done again from its start. The state may be wrong from here on."});
    }
    const bool was_open = std::exchange(is_open_, false);
    EventObserver observer = events_ ? events_->observe({}) : EventObserver();
    is_replaying_ = true;
    const auto come_back = [&] {
        is_replaying_ = false;
        is_open_ = was_open;
        observe_events(std::move(observer));
    };
    try {
        while (tolerance_control_.needs_tighter_atol()) replay(goal);
    } catch (...) {
        come_back();
        throw;
    }
    come_back();
    if (status_ == Status::Stopped && is_open_) writer_.write_last(time(), stepper_->state());
}

/// It ends early if another state needs a tighter atol.
void Driver::replay(double goal) {
    const auto goes_on = [&] { return is_running() && !tolerance_control_.needs_tighter_atol(); };
    const auto reaches = [&](double t) {
        head_for(t);
        while (goes_on() && !is_at(t)) advance(t, budget_.work_left());
        return goes_on();
    };
    const ToleranceControl::Lesson lesson = tolerance_control_.take_lesson();
    restore(journal_.origin.value());  // NOLINT(bugprone-unchecked-optional-access): no other run asks for this.
    tolerance_control_.resume(lesson, time(), stepper_->state());
    for (std::size_t k = 0; k < journal_.entries().size(); ++k) {
        if (!reaches(journal_.entries()[k].t)) return;
        journal_.apply(k, problem_, copy_of_state());
        apply_change(journal_.entries()[k].kind);
    }
    reaches(goal);
}

}  // namespace odec::runtime
