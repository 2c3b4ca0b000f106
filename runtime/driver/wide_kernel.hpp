// A kernel that takes the steps of several runs at once, with the arrays of its lanes.
#pragma once

#include <variant>

#include "runtime/problem/lane.hpp"
#include "runtime/problem/problem.hpp"

namespace odec::runtime {

/// A bit for each lane.
using LaneSet = std::uint32_t;

class WideKernel {
public:
    WideKernel(const CompiledKernel& compiled, const KernelRequest& request, const Problem& problem);
    WideKernel(const WideKernel&) = delete;
    WideKernel& operator=(const WideKernel&) = delete;

    [[nodiscard]] const Lane& lane(std::size_t index) const { return lanes_[index]; }
    /// The lane's run has written its arguments. This gives it the run's parameters and modes.
    void occupy(std::size_t lane, Problem& problem);
    /// An empty lane takes no routine step.
    void vacate(std::size_t lane);

    /// Under error control the count is 1, and the end of each step that is routine becomes the start of the next.
    /// It gives those lanes.
    LaneSet take_steps(std::int64_t count);

private:
    std::variant<std::monostate, TaylorStepLayout, RosenbrockLayout> step_;  // It is empty for a loop of fixed steps.
    LaneControlLayout control_;
    Frame kernel_frame_, control_frame_;
    AlignedVector modes_;
    std::vector<std::int64_t> bindings_;  // Of each lane's problem, when the kernel was last bound to it.
    Kernel kernel_;
    std::vector<Lane> lanes_;
};

}  // namespace odec::runtime
