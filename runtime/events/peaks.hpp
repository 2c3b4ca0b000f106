// The maxima of a value that may jump: it has one wherever it stops rising and falls, whether by flowing or by a jump.
#pragma once

#include "runtime/events/jumps.hpp"

namespace odec::runtime {

/// The event's condition is a switch, so the value does not turn between two instants at which this is called.
class Peaks {
public:
    struct Trend {
        double value = 0;
        bool falls = false;
    };

    struct State {
        Trend last;
        bool has_risen = false;
    };

    Peaks(Problem& problem, std::size_t event, const EventObserver& observer, State& state);

    void start(double t, const double* x);
    /// Around all that happens at one instant. `has_jumped` says whether an event changed anything.
    void begin_instant(double t, const double* x);
    void end_instant(double t, const double* x, bool has_jumped, double direction);

private:
    Trend trend(double t, const double* x);
    void report(double t, const double* x, double shift);

    Problem& problem_;
    std::size_t event_;
    const EventObserver& observer_;
    Kernel& triggers_;
    Vector results_, x_;
    Snapshot before_, after_;
    Trend arriving_;
    State& state_;
};

}  // namespace odec::runtime
