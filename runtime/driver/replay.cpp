// How the driver mends the loss of a small state: it does the run again, unseen, up to the step that showed the loss.
// The rows that it has written stand, since the state was still small in them.
#include "runtime/driver/driver.hpp"
#include "runtime/problem/failure.hpp"

namespace odec::runtime {

void Driver::go_back() {
    if (is_replaying_) return;
    const double goal = stepper_->step_start().high;
    std::vector<std::string> warnings = warnings_;
    if (!journal_.is_whole()) {
        warnings.emplace_back(Failure(goal,
                                      "a state grows from below its absolute tolerance, and the run has been changed "
                                      "too often to be done again from its start. The state may be wrong from here on.")
                                  .what());
    }
    const bool was_open = std::exchange(is_open_, false);
    EventObserver observer = events_ ? events_->observe({}) : EventObserver();
    is_replaying_ = true;
    const auto resume = [&] {
        is_replaying_ = false;
        is_open_ = was_open;
        observe_events(std::move(observer));
        warnings_ = std::move(warnings);
    };
    try {
        do {
            replay(goal);
        } while (stepper_->has_lost_a_state());
    } catch (...) {
        resume();
        throw;
    }
    resume();
    if (status_ == Status::Stopped && is_open_) writer_.write_last(time(), stepper_->state());
}

/// It ends early if another state is lost.
void Driver::replay(double goal) {
    const auto reaches = [&](double t) {
        head_for(t);
        while (status_ == Status::Done && !stepper_->has_lost_a_state() && !is_at(t)) advance(t, work_left_);
        return status_ == Status::Done && !stepper_->has_lost_a_state();
    };
    const Journal::Entry& origin = journal_.origin();
    Vector x(problem_.size);
    origin.apply(problem_, x.data());
    problem_.stats.events = 0;
    set_out(origin.t, x.data(), journal_.goal());
    stepper_->start_again(origin.t, x_.data(), journal_.goal());
    for (const Journal::Entry& change : journal_.changes()) {
        if (!reaches(change.t)) return;
        std::copy_n(stepper_->state(), problem_.size, x.begin());
        change.apply(problem_, x.data());
        disturb(x.data());
    }
    reaches(goal);
}

}  // namespace odec::runtime
