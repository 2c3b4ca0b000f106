// The conditions in constraints that are no switches. A law such as q·|q| = d has one root for every d, but with either
// of its branches held, as a switch would hold it, it has none past q = 0.
#pragma once

#include <unordered_set>

#include "compiler/model/model.hpp"

namespace odec::compiler {

/// The conditions on an unknown at which no constraint jumps.
std::unordered_set<NodeId> find_corners(CheckedModel& model, const Nodes& constraints);

}  // namespace odec::compiler
