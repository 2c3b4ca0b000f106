// Whether a run would ever end at its present pace.
#pragma once

#include "runtime/monitors/progress.hpp"
#include "runtime/problem/failure.hpp"

namespace odec::runtime {

/// Whether a window has had about so many operations, in steps of that cost, and enough steps to tell a pace.
bool has_lasted(const Window& window, std::int64_t steps, double operations, double step_cost);

class Forecast {
public:
    struct Run {
        LastPoint last;
        Time time;
        std::int64_t steps;
        double to_go;
        double step_cost;        ///< In operations.
        double stability_limit;  ///< As for an Engine. It is infinite if stiffness has its own remedy.
        bool is_bounded;         ///< By the user or by an event, so that no forecast ends it.
    };
    using TooStiff = std::function<Failure(std::size_t state, double pace, double steps_to_go)>;

    void start(Time t, std::int64_t steps) { window_.open(t, steps); }
    /// Gives the failure of a run that is hopeless, and warns of stiffness that is not.
    std::optional<Failure> review(Problem& problem, const Tolerance& tolerance, const Run& run,
                                  const TooStiff& too_stiff);

private:
    Window window_;
    double pace_ = 0;
};

}  // namespace odec::runtime
