// What events and discontinuous rates do to tangents.
#pragma once

#include <span>

#include "compiler/model/model.hpp"
#include "compiler/variational/direction.hpp"

namespace odec::compiler {

/// Adds the tangents' jumps to the events, and events where a rate is discontinuous. `rates` are those of the model's
/// own states, and each direction's `states` are its tangent states. Throws odec::Error for what it cannot follow.
void add_tangent_jumps(CheckedModel& model, const Nodes& rates, std::span<const Direction> directions);

}  // namespace odec::compiler
