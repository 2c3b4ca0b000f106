// One run's place in a kernel that serves several.
#pragma once

#include "runtime/formulas/routine_step.hpp"
#include "runtime/problem/frame.hpp"

namespace odec::runtime {

/// The bounds of straying(), padded. They may be null if no step can be routine.
struct RoutineSizes {
    const double* least = nullptr;
    const double* most = nullptr;
};

/// What a run leaves in its lane, beside the arguments of a kernel that takes one step, so that routine steps can go on
/// without it. Going through the driver takes several times as long as the lane's part of the kernel.
struct LaneControlLayout : Layout {
    explicit LaneControlLayout(std::size_t state_count, std::size_t vector_count = 0)
        : Layout(state_count), vectors(vector_count) {}

    std::size_t vectors;                                                  ///< For Lyapunov exponents.
    StateField run = state(sizeof(RoutineRun<double>) / sizeof(double));  ///< A RoutineRun, member by member.
    StateField least_sizes = state(n);
    StateField most_sizes = state(n);
    StateField level = state(1);                          ///< Of the tolerance.
    StateField stretches = state(vectors);                ///< By how much each vector has grown in the lane.
    StateField orthonormal = state(vectors > 0 ? n : 0);  ///< Room to work in.
};

struct Lane {
    KernelKind kind;
    LaneView kernel;
    LaneView control;

    void write_bounds(const RoutineRun<double>& run, RoutineSizes sizes, std::size_t states) const {
        const LaneControlLayout layout(states);
        control.write(layout.run, reinterpret_cast<const double*>(&run));
        control.write(layout.least_sizes, sizes.least);
        control.write(layout.most_sizes, sizes.most);
    }
    /// No further step is routine, since none has a number below 0.
    void end_routine() const {
        control[LaneControlLayout(0).run[offsetof(RoutineRun<double>, last_number) / sizeof(double)]] = 0;
    }
    [[nodiscard]] RoutineRun<double> read_run() const {
        RoutineRun<double> run;
        control.read(LaneControlLayout(0).run, reinterpret_cast<double*>(&run));
        return run;
    }
};

}  // namespace odec::runtime
