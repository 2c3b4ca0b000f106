// What only a host that drives a run asks of it: preparing, smooth inputs, going back in time, and checkpoints.
#include "runtime/driver/driver.hpp"

namespace odec::runtime {

void Driver::prepare() {
    Checkpoint present;
    problem_.use_native();
    if (events_ && is_running()) events_->foresee_sliding(time(), stepper_->state());
    // A run that is done again must not find other surfaces.
    if (journal_.origin && journal_.origin->events.sliding.contacts.empty() && run_.events.sliding.contacts.empty())
        journal_.origin->events.sliding = run_.events.sliding;
    take_down(present, nullptr);
    prepare_regime({});
    if (!run_.events.sliding.known.empty()) prepare_regime(Surfaces(run_.events.sliding.known));
    problem_.set_regime({});
    if (problem_.info.is_reversible() && !reversal_) reversal_.emplace(problem_, tolerance());
    restore(present);
    journal_.reserve(problem_);
}

void Driver::prepare_regime(const Surfaces& surfaces) {
    problem_.set_regime(surfaces);
    if (events_) {
        events_->prepare();
        scanner_->prepare();
    }
    if (problem_.info.edges > 0) problem_.kernel(KernelKind::Edges);
    if (problem_.info.unknowns > 0) problem_.kernel(KernelKind::Residuals);
    problem_.kernel(KernelKind::Rates);
    present_regime().stepper->prepare();
}

void Driver::feed() {
    // The unknowns would have to jump with the parameter.
    if (problem_.info.unknowns > 0) return disturb(state());
    note_change(Change::Smooth, stepper_->state());
}

/// Only the two ends of the way are looked at, so a host that goes back frame by frame is judged best.
void Driver::advance_back_to(double time) {
    if (!reversal_) reversal_.emplace(problem_, tolerance());
    const double from = this->time();
    const double first_rate = reversal_->growth_rate(from, stepper_->state(), time - from > 0 ? 1 : -1);
    while (is_running() && !is_at(time)) advance(time, budget_.work_left());
    const double last_rate = reversal_->growth_rate(this->time(), stepper_->state(), time - from > 0 ? 1 : -1);
    run_.backward_growth += std::abs(this->time() - from) * (first_rate + last_rate) / 2;
    reversal_->judge(this->time(), run_.backward_growth);
}

void Driver::take_down(Checkpoint& into, Pool* pool) {
    const RunState& state = present_state();
    const Pool::Scope scope(pool);
    into.state = state;
    into.journal = journal_;
    stepper_->keep_trail(into.trail);
    into.start = problem_.start_time;
    into.end = end_;
    into.first_x = first_x_;
    problem_.give(into.account);
    into.status = status_;
    into.message = message_;
}

/// Both the run that goes on and any that is restored start from the same copy, and so agree in every bit.
void Driver::save(Checkpoint& into, Pool* pool) {
    take_down(into, pool);
    restore(into);
}

void Driver::restore(const Checkpoint& saved) {
    journal_ = saved.journal;
    problem_.start_time = saved.start;
    problem_.take_over(saved.account);
    end_ = saved.end;
    first_x_ = saved.first_x;
    restore(*saved.state);
    stepper_->take_up(saved.trail);
    is_checked_ = false;
    // The restart may have failed, and a run that was going well must then say so.
    if (saved.status == Status::Done || (saved.status == Status::Cancelled && !is_running())) return;
    status_ = saved.status;
    message_ = saved.message;
}

}  // namespace odec::runtime
