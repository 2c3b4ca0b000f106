// Under a root, a state reaches the edge of its domain in finite time and stays there, as y does 1 for y′ = √(1 − y²).
// But every step that would get there overshoots, so the state has to be put there. One that only comes near
// the edge, and does not rest on it, needs room for its errors instead.
#pragma once

#include "runtime/monitors/small_states.hpp"

namespace odec::runtime {

/// Nothing here changes the solution by more than a few tolerances. Each function says whether it did anything.
class DomainEdge {
public:
    DomainEdge(Problem& problem, const Tolerance& tolerance, const SmallStates& small_states);

    /// States within their noise of 0 that relax within `time` go to 0, if they rest there. If f does not exist there,
    /// as under a fraction bar, those whose derivatives would overflow are lifted away from it.
    bool project_near_zero(double t, double* x, double time);
    /// This finds an edge anywhere else, which the run is heading for in that direction of time.
    bool project(double t, double* x, double direction);

    /// Gives a root that is within a few errors of its edge a straight part that wide: see compiler/lowering/edges.hpp.
    /// If steps have met undefined values, it does so from further off.
    bool widen(double t, const double* x, bool is_undefined);
    /// A jump may bring a root to its edge, or change the tolerance.
    void restart(double t, const double* x);

private:
    bool is_defined(double t);
    bool rests_on_edge(double t, std::size_t i, double beyond);

    Problem& problem_;
    const Tolerance& tolerance_;
    const SmallStates& small_states_;
    Vector point_, rates_, rates_ahead_, probed_rates_, edges_;
};

}  // namespace odec::runtime
