// Chooses the part of the plane to show. What the system's region bounds stays as it is.
#pragma once

#include "analysis/plane/paths.hpp"

namespace odec::plane {

/// A first rectangle, round the run and the equilibria that belong with it. There may be `endlessly` many of those.
View core_view(System& system, const RunPath& run, const Line& equilibria, bool endlessly);

/// Corners round the turning points of the nullclines, if a few lie within reach. They shape the flow round a single
/// equilibrium, as the cubic of an excitable system does.
Line knees_near(System& system, const View& view);

/// With a margin, but little of what a state cannot reach.
View final_view(System& system, const View& content);

}  // namespace odec::plane
