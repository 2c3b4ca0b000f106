// A kernel that takes the steps of several runs at once, with the arrays of its lanes.
#pragma once

#include <variant>

#include "runtime/driver/driver.hpp"
#include "runtime/driver/routine_lanes.hpp"
#include "runtime/driver/wide_rows.hpp"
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
        LaneSet with_rows = 0;  ///< These could, once their runs have written some rows.
    };
    Progress take_steps(LaneSet occupied, std::int64_t count);

    /// For a lane that is `marked`. False if that is left to its scanner after all.
    bool pass_mark(std::size_t lane, Driver& driver);
    /// For the lanes that are `with_rows`.
    WideRows& rows() { return *rows_; }
    /// After either, their steps may be routine after all. It gives those that are.
    LaneSet accept_again(LaneSet lanes);

private:
    struct ControlledLoop {};

    Progress take_taylor_step(const TaylorStepLayout& step, LaneSet occupied);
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
    std::optional<WideRows> rows_;
    std::optional<Kernel> locator_;
    std::vector<Lane> lanes_;
};

}  // namespace odec::runtime
