// The order in which an orbit crosses the switches: found from a path, and checked on a solution.
#pragma once

#include "analysis/cycles/path.hpp"

namespace odec::cycles {

/// A first mesh and its values, from one turn that nearly closes. A state with no range gets its scale from `sizes`.
/// Nothing if the turn crosses switches too often, as one that slides does.
std::optional<Orbit> guess_from(Field& field, double p, Path turn, const Vector& sizes);

/// Whether each stretch stays on its own side of every switch.
bool keeps_itinerary(Field& field, const Mesh& mesh, const Vector& u);

}  // namespace odec::cycles
