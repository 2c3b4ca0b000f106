// One run's place in a kernel that serves several.
#pragma once

#include "runtime/formulas/routine_step.hpp"
#include "runtime/problem/frame.hpp"

namespace odec::runtime {

/// What a run's stepper leaves in its lane, beside the kernel's arguments, so that routine steps can go on without it.
/// Going through the driver takes several times as long as the lane's part of the kernel.
struct LaneControlLayout : Layout {
    using Layout::Layout;
    StateField run = state(sizeof(RoutineRun<double>) / sizeof(double));  ///< A RoutineRun, member by member.
    StateField least_sizes = state(n);
    StateField most_sizes = state(n);
};

struct Lane {
    KernelKind kind;
    LaneView kernel;
    LaneView control;
};

}  // namespace odec::runtime
