// What to do when attempts keep failing, and the steps that pass get the run nowhere. Rounding lets such steps through
// for ever, since a step that is short enough changes nothing.
#pragma once

#include "runtime/numerics/time.hpp"
#include "runtime/stepping/small_states.hpp"

namespace odec::runtime {

class Impasse {
public:
    enum class Action { None, Restart, GiveUp };

    Impasse(Problem& problem, Tolerance& tolerance, SmallStates& small_states);

    void start(double t, const double* x);
    /// Counts a failed attempt, and says whether a review is due.
    bool is_due() { return ++failures_ % failures_between_reviews == 0; }
    /// `steps` is the count so far, and `h` the last attempt. For a restart, it has moved x by a few tolerances.
    Action review(Time t, double* x, std::int64_t steps, double h);

    /// A step at time t that hardly moves a clock.
    [[nodiscard]] double short_step(Time t) const { return short_roundings * rounding(t); }
    /// With the step's number and length. After many in a row, an atol that rounding defeats is raised.
    void note_short_step(Time t, const double* x, std::int64_t step, double h);

private:
    static constexpr int failures_between_reviews = 16;
    static constexpr double short_roundings = 8;

    [[nodiscard]] double rounding(Time t) const { return epsilon * std::abs(t.high - start_); }
    bool loosen_blurred(Time t, const double* x, double direction);
    bool is_defined(double t);
    bool settle_on_edge(double t, double* x, double direction);
    bool rests_on_edge(double t, std::size_t i, double beyond);

    Problem& problem_;
    Tolerance& tolerance_;
    SmallStates& small_states_;
    Vector marked_x_, point_, rates_, rates_ahead_, probed_rates_;
    double start_ = 0;
    Time marked_time_;
    std::int64_t marked_steps_ = 0;
    std::int64_t failures_ = 0;
    std::int64_t last_short_step_ = 0;
    int short_steps_ = 0;  // In a row.
    int standstills_ = 0;  // Reviews in a row.
};

}  // namespace odec::runtime
