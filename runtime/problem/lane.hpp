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
    explicit LaneControlLayout(std::size_t state_count, std::size_t vector_count = 0, std::size_t tie_count = 0)
        : Layout(state_count), vectors(vector_count), tied(tie_count) {}

    std::size_t vectors;                                                  ///< For Lyapunov exponents.
    std::size_t tied;                                                     ///< The directions of a gradient.
    StateField run = state(sizeof(RoutineRun<double>) / sizeof(double));  ///< A RoutineRun, member by member.
    StateField next_row = state(1);                                       ///< Its time, if the lane is to evaluate it.
    StateField least_sizes = state(n);
    StateField most_sizes = state(n);
    StateField point = state(n);            ///< Room for a row, or for vectors.
    StateField level = state(1);            ///< Of the tolerance.
    StateField stretches = state(vectors);  ///< By how much each vector has grown in the lane.
    StateField ties = state(tied);
};

/// The first crossing in a step, as a kernel has left it.
struct LocatedCrossing {
    const CrossingFields& fields;
    LaneView results;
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
    [[nodiscard]] double& next_row() const { return control[LaneControlLayout(0).next_row]; }
    [[nodiscard]] RoutineRun<double> read_run() const {
        RoutineRun<double> run;
        control.read(LaneControlLayout(0).run, reinterpret_cast<double*>(&run));
        return run;
    }
};

}  // namespace odec::runtime
