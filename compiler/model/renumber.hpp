// For the passes that add states to a checked model, or take some away.
#pragma once

#include "compiler/model/model.hpp"

namespace odec::compiler {

/// Makes all that refers to a state or a parameter refer to its new home. An event no longer sets one that leaves its
/// space. The lists of states and parameters themselves are left to the caller.
void renumber(CheckedModel& model, const HomeOf& home_of);

}  // namespace odec::compiler
