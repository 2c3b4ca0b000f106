// The driver's loop for differential equations.
#include <algorithm>

#include "runtime/driver/driver.hpp"
#include "runtime/monitors/progress.hpp"
#include "runtime/monitors/sticking.hpp"
#include "runtime/support/assert.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::runtime {

/// Takes any routine steps, and one more, and deals with all that falls in that one.
void Driver::advance_flow(double limit, std::int64_t most_steps) {
    if (!pass_imminent_breakpoints(limit)) return;

    const Reach asked = reach(limit, most_steps);
    const std::int64_t taken = take_steps(asked);
    if (taken == 0) return;
    record_step(limit);
    const Scanner::Result found = begin_scan(asked, taken);

    review_tolerance(found);
    if (tolerance_control_.needs_tighter_atol()) return rewind();

    bool is_whole_step = pass_crossings(found, limit);
    is_whole_step = pass_reached_breakpoints(is_whole_step, limit);
    if (status_ == Status::Failed) return;

    write_rows(is_whole_step);
    if (is_whole_step && is_running()) arrive(limit);
    spend(taken);
}

/// False if no step is left to take.
bool Driver::pass_imminent_breakpoints(double limit) {
    while (run_.breakpoints.is_imminent(time())) {
        pass_breakpoint();
        if (!is_running() || is_at(limit)) return false;
        if (is_open_ && writer_.on_path) writer_.on_path(row_at(time(), stepper_->state()));
    }
    return true;
}

/// Where the next steps must end.
double Driver::landing(double limit) const {
    if (run_.breakpoints.empty()) return limit;
    const double next = run_.breakpoints.next().time;
    const double slack = Breakpoints::slack(next);
    return std::abs(next - time()) + slack >= std::abs(limit - time()) ? limit : stepper_->landing_near(next, slack);
}

Reach Driver::reach(double limit, std::int64_t most_steps, bool heeds_rows) {
    if (budget_.limits.max_steps) most_steps = std::min(most_steps, *budget_.limits.max_steps - problem_.stats.steps);
    if (most_steps <= 0) throw spent(Option::MaxSteps);
    const double stop = landing(limit);
    double next_row = heeds_rows && is_open_ && writer_.is_due(stop) ? writer_.next_time() : stop;
    if (const auto end = vectors_ != nullptr ? vectors_->awaited() : std::nullopt)
        next_row = stop > time() ? std::min(next_row, *end) : std::max(next_row, *end);
    // The loop of a map or of noise halts by itself at a switch.
    const bool is_scanned = events_ && events_->needs_scan() && !problem_.info.is_sampled();
    const bool is_screened = is_scanned && can_screen();
    if (scanner_) problem_.ranges = scanner_->ranges();
    const bool sees_each_step = (is_scanned && !is_screened) || writer_.on_path || problem_.log.is_on();
    return {.limit = stop,
            .next_row = next_row,
            .steps = sees_each_step ? 1 : most_steps,
            .goal = limit,
            .is_screened = is_screened,
            .shortest = is_screened ? Spike::longest_suspected(restarted_.until(stop)) : 0};
}

bool Driver::can_screen() const {
    return problem_.info.screened > 0 && events_->is_quiet() &&
           (plan_.step ? scanner_->trusts_ends(*plan_.step) : scanner_->trusts_whole_steps());
}

/// It gives 0 if a limit has interrupted an attempt. That has changed nothing, so the run can go on from the last step.
std::int64_t Driver::take_steps(const Reach& reach) {
    if (!budget_.interrupts_steps() && fine_ == nullptr) return stepper_->advance(reach);
    try {
        const InterruptScope scope([&] {
            if (budget_.is_out_of_time() || !budget_.report(time(), fraction_done(time()))) throw Interruption();
        });
        return stepper_->advance(reach);
    } catch (const Interruption&) {
        if (reach.is_screened) scanner_->pass_over(*stepper_);
        copy_of_state();
        restart(stepper_->time());
    }
    if (budget_.is_out_of_time()) throw spent(Option::Timeout);
    status_ = Status::Cancelled;
    return 0;
}

void Driver::record_step(double limit) {
    for (Component* component : problem_.components) {
        LastStep step(*stepper_, tolerance());
        // The last two steps before a landing share what is left.
        component->record(step, landing(limit) - time() > 1.01 * step.h);
    }
}

inline Scanner::Result Driver::begin_scan(const Reach& reach, std::int64_t taken) {
    if (!events_ || !events_->needs_scan()) return Scanner::Result::Clear;
    if (reach.is_screened && stepper_->is_clear()) {
        scanner_->pass_over(*stepper_);
        // Only a loop of fixed steps keeps the functions' recent changes up to date.
        if (!plan_.step) scanner_->forget_changes();
        return Scanner::Result::Clear;
    }
    if (const auto located = reach.is_screened ? stepper_->locate_crossing() : std::nullopt) {
        if (scanner_->take_crossing(*located, stepper_->step_start(), stepper_->step()))
            return Scanner::Result::Crossing;
    }
    if (taken > 1) scanner_->catch_up(*stepper_);
    scanner_->begin_step(*stepper_);
    const Scanner::Result found = scanner_->scan(*stepper_);
    // The segment may need f, so it must be in hand before any mode changes.
    if (found != Scanner::Result::Clear) stepper_->segment();
    return found;
}

/// What a branch does past its crossing is no part of the run.
inline void Driver::review_tolerance(Scanner::Result found) {
    if (found == Scanner::Result::Clear || scanner_->is_at_lone_mark())
        return tolerance_control_.after_step(time(), stepper_->step(), stepper_->state());
    const double fraction = scanner_->position();
    tolerance_control_.after_step(stepper_->time_at(fraction).high, fraction * stepper_->step(),
                                  scanner_->state(*stepper_), true);
}

/// False if the step was cut short.
inline bool Driver::pass_crossings(Scanner::Result found, double limit) {
    // So many pieces of one step must each gain this fraction of the time to its end, or the scan would never end.
    constexpr std::int64_t pieces_in_a_window = 100'000;
    constexpr double least_pace = 1e-9;
    Window window;
    window.open(stepper_->step_start(), 0);
    double fraction = 0;
    for (; found != Scanner::Result::Clear; found = scanner_->scan(*stepper_)) {
        const double before = std::exchange(fraction, scanner_->position());
        const Time t = stepper_->time_at(fraction);
        if (is_open_) writer_.write_before(*stepper_, {t.high});
        events_->follow(*stepper_, before, fraction);
        std::copy_n(scanner_->state(*stepper_), problem_.size, x_.begin());
        Events::Reaction reaction;
        // A failure ends the run here, and not at the end of the step.
        guarded([&] {
            if (scanner_->pieces() >= window.first_step() + pieces_in_a_window &&
                window.close(t, scanner_->pieces()) < least_pace * std::abs(time() - problem_.start_time))
                throw stuck_on_noise(t.high);
            if (found == Scanner::Result::Crossing)
                reaction = events_->cross(t.high, x_.data(), scanner_->before(), true);
            spend(found == Scanner::Result::Crossing ? 1 : budget_.work_left());
        });
        // A gate that opens can bring a breakpoint into the rest of the step.
        const bool is_overtaken = fraction < 1 && run_.breakpoints.is_reached(time()) &&
                                  std::abs(run_.breakpoints.next().time - time()) > Breakpoints::slack(time());
        if (!reaction.restarts && !reaction.stops && is_running() && !is_overtaken) continue;
        if (is_open_ && writer_.on_path) writer_.trace(*stepper_, fraction, fraction < 1, plan_.step.has_value());
        resume(t.high == limit ? Time{limit} : t, reaction);
        return false;
    }
    if (!events_ || !events_->needs_scan()) return true;
    events_->follow(*stepper_, fraction, 1);
    events_->after_scan(time(), stepper_->state());
    return true;
}

bool Driver::pass_mark(const LocatedCrossing& mark, Time start, double step) {
    if (!scanner_->take_crossing(mark, start, step)) return false;
    mark.results.read(mark.fields.x, x_.data());
    guarded([&] {
        [[maybe_unused]] const Events::Reaction reaction =
            events_->cross(start.plus(scanner_->position() * step).high, x_.data(), scanner_->before(), true);
        ODEC_ASSERT(!reaction.restarts && !reaction.stops);
    });
    return true;
}

/// It says whether the step is still whole: whether it ends with nothing happening.
bool Driver::pass_reached_breakpoints(bool is_whole_step, double limit) {
    if (run_.breakpoints.empty()) return is_whole_step;
    // A breakpoint between two points of a fixed grid ends no step of that grid.
    const bool is_off_grid = plan_.step && time() != limit && run_.breakpoints.is_imminent(time()) &&
                             stepper_->landing_near(time(), infinity) != time();
    if (is_whole_step && (is_off_grid || run_.breakpoints.is_reached(time()))) {
        if (is_open_) writer_.write_before(*stepper_, stepper_->time());
        if (is_open_ && writer_.on_path) writer_.trace(*stepper_, 1, true, plan_.step.has_value());
        arrive(time());
        if (is_off_grid) {
            copy_of_state();
            restart(stepper_->time());
        }
        is_whole_step = false;
    }
    while (is_running() && run_.breakpoints.is_reached(time())) pass_breakpoint();
    return is_whole_step;
}

void Driver::pass_breakpoint() {
    ODEC_ASSERT(events_.has_value());
    const std::int64_t events_before = problem_.stats.events;
    const Events::Reaction reaction = run_.breakpoints.pop().source == Breakpoint::Source::Switches
                                          ? events_->cross_timed(time(), copy_of_state())
                                          : events_->fire_scheduled_events(time(), copy_of_state());
    if (reaction.restarts || reaction.stops)
        resume(reaction.resumes_at ? Time{*reaction.resumes_at} : stepper_->time(), reaction);
    scanner_->forget_changes();
    spend(std::max<std::int64_t>(problem_.stats.events - events_before, 1));
}

/// A row between fixed steps may take many steps of its own. False if the host has cancelled meanwhile.
bool Driver::refine_row(std::optional<std::int64_t> index, std::span<double> row) {
    try {
        const InterruptScope scope([&] {
            heed_limits(time(), stepper_->state());
            if (!is_running()) throw Interruption();
        });
        fine_->refine(index, row);
        return true;
    } catch (const Interruption&) {
        return false;
    }
}

void Driver::write_rows(bool is_whole_step) {
    if (!is_open_ || !(writer_.is_due(time()) || writer_.on_path)) return;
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

/// The end of a whole step, which a spike may yet move.
void Driver::arrive(double limit) {
    for (Component* component : problem_.components) {
        LastStep step(*stepper_, tolerance());
        component->arrive(step);
    }
    if (!events_ || !events_->needs_scan() || is_at(limit) || problem_.info.is_sampled()) return;
    const Time now = stepper_->time();
    if (!Spike::is_suspected(stepper_->step(), restarted_.until(now))) return;
    const Spike::Action action = spike_->follow(now.high, copy_of_state(), std::abs(stepper_->step()));
    if (action == Spike::Action::Restart) restart(now);
    if (action == Spike::Action::Leap) resume(now, events_->cross(now.high, x_.data(), spike_->before()));
    if (action != Spike::Action::None) problem_.log.amend("spike");
}

}  // namespace odec::runtime
