// The driver's loop for maps and noise. There is no path between two steps, so conditions are tested only at their
// ends, and no error is estimated.
#include "runtime/driver/driver.hpp"

namespace odec::runtime {

void Driver::advance_sampled(double limit, std::int64_t most_steps) {
    if (!pass_imminent_breakpoints(limit)) return;
    const std::int64_t taken = take_steps(reach(limit, most_steps));
    if (taken == 0) return;
    record_step(limit);
    const bool is_whole_step = pass_reached_breakpoints(sample_events(), limit);
    if (status_ == Status::Failed) return;
    // The step's row waits for the last of its events.
    if (status_ == Status::Cancelled && run_.breakpoints.is_reached(time())) return;
    write_rows(is_whole_step);
    if (is_whole_step && is_running()) arrive(limit);
    spend(taken);
}

/// False if an event has changed the end of the step.
bool Driver::sample_events() {
    if (!events_ || !events_->needs_scan()) return true;
    if (is_open_) writer_.write_before(*stepper_, stepper_->time());
    const Events::Reaction reaction = events_->sample(time(), copy_of_state());
    if (!reaction.restarts && !reaction.stops) return true;
    if (is_open_ && writer_.on_path) writer_.trace(*stepper_, 1, true, true);
    resume(stepper_->time(), reaction);
    return false;
}

}  // namespace odec::runtime
