// The rule for a routine step, in all the lanes of a kernel that has just tried one step in each.
#pragma once

#include "runtime/problem/lane.hpp"

namespace odec::runtime {

/// A bit for each lane.
using LaneSet = std::uint32_t;

struct RoutineSteps {
    LaneSet accepted = 0;
    LaneSet unclear = 0;    ///< These would have been, if no switch might cross in them.
    LaneSet with_rows = 0;  ///< These would have been, but for rows.
};

/// The end of each step that is routine becomes the start of the next, among those lanes. All the kernel's lanes must
/// fill one register.
RoutineSteps accept_routine_steps(const Lane& first, LaneSet among, const TaylorStepLayout& step,
                                  const LaneControlLayout& control);
RoutineSteps accept_routine_steps(const Lane& first, LaneSet among, const RosenbrockLayout& step,
                                  const LaneControlLayout& control);

}  // namespace odec::runtime
