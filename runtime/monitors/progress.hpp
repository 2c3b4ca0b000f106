// The one measure of how a run is getting on: its pace, the time that it gains in a step, over a window of steps. It
// sees only numbers. stepping/ladder.cpp has the remedies.
#pragma once

#include <cstdint>
#include <utility>

#include "runtime/formulas/routine_step.hpp"

namespace odec::runtime {

class Window {
public:
    void open(Time t, std::int64_t steps) {
        start_ = t;
        first_step_ = steps;
    }
    [[nodiscard]] std::int64_t first_step() const { return first_step_; }

    /// Gives the pace, and opens the next window. It is 0 if there was no step.
    double close(Time t, std::int64_t steps) {
        const double pace =
            steps > first_step_ ? std::abs(start_.until(t)) / static_cast<double>(steps - first_step_) : 0;
        open(t, steps);
        return pace;
    }

private:
    Time start_;
    std::int64_t first_step_ = 0;
};

/// They are listed from the mildest to the worst.
enum class Trouble : std::uint8_t {
    None,
    Failing,    ///< Many attempts fail.
    Undefined,  ///< They keep meeting values that are not finite.
    Stalled,    ///< The steps are tiny beside the time so far.
    Stuck,      ///< Shorter steps cannot help.
};

/// A window ends after so many steps, or sooner after enough failed attempts.
class Progress {
public:
    static constexpr std::int64_t steps_in_a_window = 256;
    static constexpr int failures_in_a_window = 16;
    static constexpr int undefined_in_a_window = 3;
    /// A series that overflows may let a very short step through now and then.
    static constexpr std::int64_t steps_to_forget_undefined = 8;
    static constexpr int max_failures_in_a_row = 400;
    /// Rounding lets steps through for ever, since one that is short enough changes nothing. So a run is stuck after so
    /// many windows in a row in which neither the clock nor the state has moved, beyond roundings and tolerances. A
    /// spike takes no time either, but goes further.
    static constexpr int max_standstills = 12;
    static constexpr double least_movement = 100;

    void start(double t, std::int64_t steps) {
        *this = {};
        start_ = t;
        window_.open(restarted_ = {t}, steps);
    }
    void restart(Time t) { restarted_ = t; }

    [[nodiscard]] double since_restart(Time t) const { return std::abs(restarted_.until(t)); }
    /// The rounding of the time since the start.
    [[nodiscard]] double roundoff(Time t) const { return epsilon * std::abs(t.high - start_); }
    [[nodiscard]] std::int64_t review_step() const { return window_.first_step() + steps_in_a_window; }
    /// The pace of the last window.
    [[nodiscard]] double pace() const { return pace_; }

    [[nodiscard]] bool has_failed_at(std::int64_t steps) const { return failed_step_ == steps; }
    /// Whether undefined values kept coming throughout the last window, even if far apart, or the last few.
    [[nodiscard]] bool is_often_undefined() const { return is_often_undefined_; }
    [[nodiscard]] bool stands_still() const { return standstills_ > 0; }

    /// `next` is the length that is left to try.
    void note_failure(Time t, std::int64_t steps, bool is_undefined, double next) {
        failures_in_a_row_ = std::exchange(failed_step_, steps) == steps ? failures_in_a_row_ + 1 : 1;
        ++failures_;
        if (is_undefined && (undefined_ == 0 || steps > first_undefined_step_ + steps_to_forget_undefined)) {
            undefined_ = 0;
            first_undefined_step_ = steps;
        }
        undefined_ += is_undefined ? 1 : 0;
        all_undefined_ += is_undefined ? 1 : 0;
        has_collapsed_ = failures_in_a_row_ >= max_failures_in_a_row || next <= shortest_fraction * since_restart(t);
    }

    [[nodiscard]] bool is_review_due(std::int64_t steps) const {
        return steps >= review_step() || failures_ >= failures_in_a_window || undefined_ >= undefined_in_a_window ||
               has_collapsed_;
    }

    /// `movement` is how far the state has gone since the last review, in tolerances.
    Trouble assess(Time t, std::int64_t steps, double movement) {
        const bool has_steps = steps > window_.first_step();
        pace_ = window_.close(t, steps);
        const bool is_stalled = has_steps && pace_ < stalled_fraction * std::abs(t.high - start_);
        const bool stands_still = has_steps && pace_ < still_roundings * roundoff(t) && movement < least_movement;
        standstills_ = stands_still ? standstills_ + 1 : has_steps ? 0 : standstills_;
        const bool is_stuck = std::exchange(has_collapsed_, false) || standstills_ >= max_standstills ||
                              (has_steps && pace_ < shortest_fraction * std::abs(t.high - restarted_.high));
        const bool is_failing = std::exchange(failures_, 0) >= failures_in_a_window;
        const bool is_undefined = std::exchange(undefined_, 0) >= undefined_in_a_window;
        // Windows that undefined values cut short are counted together.
        is_often_undefined_ = 2 * all_undefined_ > failures_in_a_window;
        if (is_often_undefined_ || !is_undefined) all_undefined_ = 0;
        return is_stuck       ? Trouble::Stuck
               : is_undefined ? Trouble::Undefined
               : is_stalled   ? Trouble::Stalled
               : is_failing   ? Trouble::Failing
                              : Trouble::None;
    }

private:
    static constexpr double stalled_fraction = 1e-10;
    static constexpr double still_roundings = 8;
    // Time is kept to twice the digits, so the shortest step is below epsilon times that since the last restart.
    static constexpr double shortest_fraction = 1e-19;

    Window window_;
    double start_ = 0;
    Time restarted_;
    double pace_ = 0;
    int failures_ = 0;
    int undefined_ = 0;  // It counts only those that came close together.
    int all_undefined_ = 0;
    int failures_in_a_row_ = 0;
    int standstills_ = 0;
    std::int64_t failed_step_ = -1;
    std::int64_t first_undefined_step_ = 0;
    bool has_collapsed_ = false;
    bool is_often_undefined_ = false;
};

}  // namespace odec::runtime
