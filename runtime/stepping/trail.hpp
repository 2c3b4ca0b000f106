// What a stepper has learnt on the way that a restart would lose, and that a host's checkpoint must not. A host may
// save in every frame.
#pragma once

#include "runtime/formulas/step_grid.hpp"
#include "runtime/monitors/growing_modes.hpp"
#include "runtime/numerics/time.hpp"
#include "runtime/solvers/history.hpp"
#include "runtime/stepping/chooser.hpp"

namespace odec::runtime {

struct Trail {
    // Under error control.
    Chooser::State choice;
    GrowingModes::Watch modes;

    // At a fixed step.
    Grid grid;
    History::Copy history;
    std::uint64_t parts = 0;  ///< So many parts of noisy steps have drawn their numbers.
};

}  // namespace odec::runtime
