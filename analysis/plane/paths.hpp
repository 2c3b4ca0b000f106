// The solutions that a phase plane shows: the run, and the manifolds of saddles.
#pragma once

#include "analysis/plane/view.hpp"
#include "analysis/steady/curve.hpp"

namespace odec::plane {

struct RunPath {
    std::vector<Line> pieces;  ///< An event that sets a state ends one.
    std::vector<std::string> warnings;
    bool has_failed = false;
};

/// As a run with these options would go.
RunPath path_of_run(const Model& model, Options options);

struct Manifold {
    bool is_stable = false;
    Line line;  ///< From the saddle outward.
    bool escapes = false;
    std::optional<Spot> destination;  ///< The equilibrium at its far end.
};

/// Each of the four halves goes on until it nears one of the equilibria, meets an event, strays far from the view, or
/// has wound round it a few times.
std::vector<Manifold> manifolds_of(System& system, const equilibria::Point& saddle, const View& view,
                                   const Line& equilibria);

/// Without the points that lie closer together than the eye can tell.
Line simplified(const Line& line, const View& view);

}  // namespace odec::plane
