// A kernel that takes the steps of several runs at once, with the arrays of its lanes.
#pragma once

#include <variant>

#include "runtime/driver/routine_lanes.hpp"
#include "runtime/driver/wide_series.hpp"

namespace odec::runtime {

class WideKernel {
public:
    WideKernel(const CompiledKernel& compiled, const KernelRequest& request, Frame frame, const Problem& problem);
    WideKernel(const WideKernel&) = delete;
    WideKernel& operator=(const WideKernel&) = delete;

    [[nodiscard]] const Lane& lane(std::size_t index) const { return lanes_[index]; }
    /// The lane's run has written its arguments. This gives it the run's parameters and modes.
    void occupy(std::size_t lane, Problem& problem);
    /// An empty lane takes no routine step.
    void vacate(std::size_t lane);

    struct Progress {
        LaneSet staying = 0;  ///< These lanes can go on without their drivers.
        std::int64_t steps =
            0;               ///< Of those that they have offered. Under error control, the lanes count for themselves.
        LaneSet marked = 0;  ///< These could, once their runs have passed a mark.
    };
    Progress take_steps(std::int64_t count);

    /// Where the lanes that are `marked` have their results.
    [[nodiscard]] const MarkFields& mark() const { return std::get<TaylorStepLayout>(step_).mark; }
    /// The run has passed that mark, and has other modes and ranges.
    void pass_mark(std::size_t lane, Problem& problem);
    /// Then the step is routine after all.
    void accept_marked(LaneSet lanes);

private:
    struct ControlledLoop {};

    Progress take_taylor_step(const TaylorStepLayout& step);
    Progress take_fixed_steps(const FixedLoopLayout& loop, std::int64_t count);
    template <class Test>
    [[nodiscard]] LaneSet lanes_where(Test test) const;

    // It is empty for a map or noise.
    std::variant<std::monostate, TaylorStepLayout, RosenbrockLayout, FixedLoopLayout, ControlledLoop> step_;
    LaneControlLayout control_;
    Frame kernel_frame_, control_frame_;
    AlignedVector modes_;
    std::vector<std::int64_t> bindings_;  // Of each lane's problem, when the kernel was last bound to it.
    Kernel kernel_;
    std::optional<WideSeries> series_;
    std::optional<Kernel> marks_;
    std::vector<Lane> lanes_;
};

}  // namespace odec::runtime
