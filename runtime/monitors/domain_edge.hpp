// Under a root, a state reaches the edge of its domain in finite time and stays there, as y does 1 for y′ = √(1 − y²).
// But every step that would get there overshoots, so the state has to be put there.
#pragma once

#include "runtime/monitors/small_states.hpp"

namespace odec::runtime {

/// Both functions move x by a few tolerances at most, and say whether they did.
class DomainEdge {
public:
    DomainEdge(Problem& problem, const Tolerance& tolerance, const SmallStates& small_states);

    /// States within their noise of 0 that relax within `time` go to 0, if they rest there. If f does not exist there,
    /// as under a fraction bar, those whose derivatives would overflow are lifted away from it.
    bool project_near_zero(double t, double* x, double time);
    /// This finds an edge anywhere else, which the run is heading for in that direction of time.
    bool project(double t, double* x, double direction);

private:
    bool is_defined(double t);
    bool rests_on_edge(double t, std::size_t i, double beyond);

    Problem& problem_;
    const Tolerance& tolerance_;
    const SmallStates& small_states_;
    Vector point_, rates_, rates_ahead_, probed_rates_;
};

}  // namespace odec::runtime
