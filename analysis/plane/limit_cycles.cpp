#include "analysis/plane/limit_cycles.hpp"

#include <algorithm>
#include <deque>

#include "analysis/cycles/approach.hpp"
#include "analysis/cycles/summary.hpp"

namespace odec::plane {
namespace {

struct Seed {
    Spot spot;
    bool is_backward = false;
};

LimitCycle outline_of(const cycles::Field& field, const cycles::Solved& solved) {
    const cycles::Path path = path_of(field, solved.orbit());
    LimitCycle cycle{solved.point.stability.is_stable()};
    for (Index k = 0; k < path.count(); ++k) {
        const Spot spot = path.point(k).head(2);
        const bool has_jumped =
            k > 0 && path.times[k] == path.times[k - 1] && !spot.isApprox(cycle.pieces.back().back(), 1e-9);
        if (k == 0 || has_jumped) cycle.pieces.emplace_back();
        cycle.pieces.back().push_back(spot);
        cycle.bounds.include(spot);
    }
    return cycle;
}

std::deque<Seed> first_seeds(System& system, const View& view, const std::vector<equilibria::Point>& equilibria,
                             const std::vector<Manifold>& manifolds) {
    std::deque<Seed> seeds{{system.start(0).head(2)}};
    for (const equilibria::Point& point : equilibria) {
        const Spot spot = point.u.head(2);
        if ((point.kind == "node" || point.kind == "focus") && view.contains(spot))
            seeds.push_back({spot + Spot(3e-3, 1e-3) * view.widths(), point.stability.is_stable()});
    }
    for (const Manifold& manifold : manifolds) {
        if (!manifold.destination && !manifold.escapes) seeds.push_back({manifold.line.back(), manifold.is_stable});
    }
    seeds.insert(seeds.end(), {{view.at({2.1, 1.7})}, {view.at({-1.1, -0.7})}});
    return seeds;
}

}  // namespace

CycleSearch limit_cycles(const Model& model, System& system, const View& view,
                         const std::vector<equilibria::Point>& equilibria, const std::vector<Manifold>& manifolds) {
    constexpr std::size_t most_cycles = 12;
    constexpr int most_runs = 100;
    CycleSearch found;
    std::optional<cycles::Field> field;
    try {
        field.emplace(model, system.inputs);
    } catch (const Error& refusal) {
        return {{}, {std::string("no cycles were sought: ") + refusal.what()}};
    }
    std::vector<cycles::Summary> known;
    std::deque<Seed> seeds = first_seeds(system, view, equilibria, manifolds);
    for (int runs = 0; !seeds.empty() && runs < most_runs && found.cycles.size() < most_cycles;
         ++runs, seeds.pop_front()) {
        const auto [spot, is_backward] = seeds.front();
        if (runs > 0 && !system.obstacle(point_of(spot)).empty()) continue;
        // A reset cannot be undone.
        if (is_backward && !system.formulas().jumping_states.empty()) continue;
        Vector start = start_of(*field, 0);
        start.head(2) = spot;
        const cycles::Finding finding = approach(*field, 0, start, {.most_steps = 20'000, .backward = is_backward});
        if (!finding.cycle) continue;
        cycles::Summary summary = summarise(*field, finding.cycle->equations->mesh(), finding.cycle->point);
        if (std::ranges::any_of(known, [&](const cycles::Summary& other) { return are_same(summary, other, 2); }))
            continue;
        known.push_back(std::move(summary));
        LimitCycle cycle = outline_of(*field, *finding.cycle);
        const Spot rightmost = std::ranges::max(cycle.pieces[0], {}, [](const Spot& point) { return point[0]; });
        const View& bounds = cycle.bounds;
        if (system.region.contains(bounds.low.matrix(), 1) && system.region.contains(bounds.high.matrix(), 1)) {
            for (const double side : {0.01, -0.01})
                seeds.push_back({rightmost + Spot(side * bounds.widths()[0], 0), cycle.is_stable});
        }
        found.cycles.push_back(std::move(cycle));
    }
    if (!seeds.empty())
        found.warnings.emplace_back("the search for cycles was cut short, and there may be more; a box bounds it");
    return found;
}

}  // namespace odec::plane
