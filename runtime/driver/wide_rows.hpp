// The rows within a Taylor step, evaluated in all the lanes at once. They get the bits that the step's Segment gives.
#pragma once

#include "runtime/driver/routine_lanes.hpp"

namespace odec::runtime {

class WideRows {
public:
    /// `first` is the first lane of the kernel. All three must outlive it.
    WideRows(const Lane& first, const TaylorStepLayout& step, const LaneControlLayout& control);

    /// Once for each step.
    void describe();
    /// Of those lanes, it gives the ones whose next row lies within the step, and leaves x there in their `point`.
    LaneSet evaluate(LaneSet among);

private:
    template <class Register>
    static void describe_in(WideRows* self);
    template <class Register>
    static LaneSet evaluate_in(WideRows* self, LaneSet among);

    const Lane& first_;
    const TaylorStepLayout& step_;
    const LaneControlLayout& control_;
    AlignedVector coefficients_;  // In powers of the fraction of the step.
};

}  // namespace odec::runtime
