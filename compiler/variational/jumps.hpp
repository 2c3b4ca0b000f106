// What the assignments of events do to tangents. The runtime's Saltation does the rest.
#pragma once

#include "compiler/model/model.hpp"

namespace odec::compiler {

/// The change of what each of the event's assignments gives, at an instant that moves with direction k of the model.
Nodes changes_of_jump(CheckedModel& model, const Event& event, std::size_t k);

/// Lets each event assign the tangents of its targets, and gives the waits and the schedules their changes.
void add_tangent_jumps(CheckedModel& model);

/// Throws odec::Error if a parameter would come to vary with a perturbation of the states.
void refuse_perturbed_parameters(CheckedModel& model);

}  // namespace odec::compiler
