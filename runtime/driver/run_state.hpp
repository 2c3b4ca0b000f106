// All that a run's future depends on, as one value. The parts of the driver keep their memory here, and restoring a
// copy is the only way back.
//
// It leaves out what only makes steps cheaper, such as an engine's past points and its factors. After a restore the
// method starts afresh, as it does after an event.
#pragma once

#include "runtime/components/components.hpp"
#include "runtime/events/events.hpp"
#include "runtime/monitors/tolerance_control.hpp"

namespace odec::runtime {

struct RunState {
    explicit RunState(Tolerance initial) : tolerance(std::move(initial)) {}

    /// While a run goes on, the stepper and the problem hold these, where the kernels read them. The driver brings
    /// them up to date before it makes a copy.
    struct Point {
        Time time;
        Vector x;
        std::vector<double> parameters;
        std::vector<bool> given;
        Vector modes;
        double firings = 0;
        std::int64_t events = 0;
    } point;

    ToleranceControl::State tolerance;
    Components::State components;
    Events::State events;
    Breakpoints breakpoints;
    double goal = 0;             ///< The breakpoints are known as far as this.
    double backward_growth = 0;  ///< The logarithm of what errors have grown by since the host turned back.
};

static_assert(std::copyable<RunState>);

}  // namespace odec::runtime
