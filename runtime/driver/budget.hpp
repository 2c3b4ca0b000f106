// What a host allows a run: steps, seconds, and its word to go on.
#pragma once

#include <chrono>
#include <functional>
#include <optional>

#include "runtime/problem/problem.hpp"

namespace odec::runtime {

struct Limits {
    std::optional<std::int64_t> max_steps;
    std::optional<double> timeout;
    std::function<bool(double time, double fraction)> progress;
};

class Budget {
public:
    Budget(Problem& problem, Limits given);

    /// Counts time spent before the run against its timeout.
    void charge(double seconds) { seconds_charged_ += seconds; }
    void start();
    /// Only the time between these two counts.
    void begin_call();
    void end_call();

    /// The steps that may be taken before the clock is next read.
    [[nodiscard]] std::int64_t work_left() const { return work_left_; }
    /// Counts steps and events. It says whether it is time to read the clock.
    bool spend(std::int64_t work) {
        work_left_ -= work;
        if (work_left_ > 0) return false;
        work_left_ = work_between_checks_;
        return true;
    }

    /// Whether one step may take so long that the limits must reach into it.
    [[nodiscard]] bool interrupts_steps() const { return interrupts_steps_; }
    [[nodiscard]] bool is_out_of_time() const;
    /// Tells the host now and then. False if it cancels.
    bool report(double time, double fraction);

    const Limits limits;

private:
    using Clock = std::chrono::steady_clock;

    [[nodiscard]] double seconds_in_call() const {
        return std::chrono::duration<double>(Clock::now() - call_began_).count();
    }

    Problem& problem_;
    bool interrupts_steps_;
    std::int64_t work_between_checks_;
    std::int64_t work_left_ = 0;
    Clock::time_point call_began_, last_report_;
    double compiling_before_call_ = 0;
    double seconds_charged_ = 0;
};

}  // namespace odec::runtime
