// When the next timed switch crosses. Its function is linear in t, so a division says when, but for rounding.
#pragma once

#include <optional>

#include "runtime/events/breakpoints.hpp"
#include "runtime/events/switches.hpp"

namespace odec::runtime {

class TimedSwitches {
public:
    struct State {
        double outside = 0;  ///< The far end of the bracket around the next crossing.
    };

    TimedSwitches(Problem& problem, Switches& switches, State& state);

    /// The switches must have been evaluated at time t. Nothing is evaluated more than rounding past `goal`.
    std::optional<Breakpoint> find_next(double t, const double* x, double goal);
    /// The first time at which the switch of that breakpoint has crossed.
    [[nodiscard]] double crossed_at() const { return state_.outside; }
    [[nodiscard]] bool empty() const { return end_ == 0; }

private:
    std::optional<std::size_t> find_crossed(double t, const double* x);
    bool bracket(double t, const double* x, double guess, double precision);

    Problem& problem_;
    Switches& switches_;
    std::size_t first_ = 0;  // The timed switches lie between these.
    std::size_t end_ = 0;
    Vector at_rest_, rates_, slopes_, g_;
    double inside_ = 0;
    State& state_;
};

}  // namespace odec::runtime
