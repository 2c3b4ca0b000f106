// The limit cycles of a plane. One that repels attracts in reversed time, so runs lead to all of them.
#pragma once

#include "analysis/plane/paths.hpp"

namespace odec::plane {

struct LimitCycle {
    bool is_stable = false;
    View bounds;
    std::vector<Line> pieces;  ///< An event that sets a state ends one.
};

struct CycleSearch {
    std::vector<LimitCycle> cycles;
    std::vector<std::string> warnings;
};

/// Runs start from the initial values, beside the equilibria, at the ends of manifolds that wind, and outside the view.
/// Nested cycles attract and repel in turn, so further runs go the other way from both sides of each cycle.
CycleSearch limit_cycles(const Model& model, System& system, const View& view,
                         const std::vector<equilibria::Point>& equilibria, const std::vector<Manifold>& manifolds);

}  // namespace odec::plane
