#include "analysis/plane/framing.hpp"

#include <algorithm>

#include "analysis/plane/nullclines.hpp"

namespace odec::plane {
namespace {

Spot magnitudes_of(const View& view) { return view.low.abs().max(view.high.abs()); }

View within_region(const System& system, View view) {
    for (const Index i : {0, 1}) {
        if (!system.region.bounds(i)) continue;
        view.low[i] = system.region.lows[i];
        view.high[i] = system.region.highs[i];
    }
    return view;
}

/// A state that has not moved is shown over its own magnitude, or else from −1 to 1.
View with_some_width(const View& view) {
    const Spot magnitudes = magnitudes_of(view);
    const Spot extra = (view.widths() > 1e-7 * magnitudes).select(0, (magnitudes > 0).select(magnitudes / 2, 1));
    return {view.low - extra, view.high + extra};
}

/// In units of the view's width, or of its magnitude if that is more.
double distance_to(const View& view, const Spot& spot) {
    const Spot excess = (view.low - spot).max(spot - view.high).max(0);
    return equilibria::relative(excess.matrix(), view.widths().max(magnitudes_of(view)).matrix()).maxCoeff();
}

/// Whether the last of the run still widens its bounds, at no small part of the average pace.
bool is_leaving(const Line& run) {
    View most;
    const std::size_t early = run.size() - run.size() / 10;
    for (std::size_t k = 0; k < early; ++k) most.include(run[k]);
    View all = most;
    all.include(run);
    return (all.widths() > 1.05 * most.widths()).any();
}

/// Where one coordinate turns back by more than `prominence`.
Line turns_of(const Line& line, Index axis, double prominence) {
    Line turns;
    std::size_t lowest = 0;
    std::size_t highest = 0;
    int heading = 0;
    for (std::size_t k = 1; k < line.size(); ++k) {
        const double value = line[k][axis];
        if (value < line[lowest][axis]) lowest = k;
        if (value > line[highest][axis]) highest = k;
        const bool rises = heading <= 0 && value > line[lowest][axis] + prominence;
        if (!rises && (heading < 0 || value >= line[highest][axis] - prominence)) continue;
        if (heading != 0) turns.push_back(line[rises ? lowest : highest]);
        heading = rises ? 1 : -1;
        lowest = highest = k;
    }
    return turns;
}

Line knees_in(System& system, const View& wide, const View& view) {
    constexpr int cells = 60;
    const View near{view.low - wide.widths() / cells, view.high + wide.widths() / cells};
    Line knees;
    const std::array<std::vector<Line>, 2> lines = nullclines(system, wide, cells);
    for (const Index state : {0, 1}) {
        for (const Line& line : lines.at(state)) {
            if (std::ranges::none_of(line, [&](const Spot& spot) { return near.contains(spot); })) continue;
            for (const Index axis : {0, 1}) {
                // Two steep lines that come within a cell of each other are joined, and so seem to turn.
                const auto is_level = [&](const Spot& turn) {
                    const equilibria::Sparse jacobian = system.jacobian(point_of(turn));
                    const Spot slopes = Spot(jacobian.coeff(state, 0), jacobian.coeff(state, 1)).abs() * wide.widths();
                    return slopes[1 - axis] < slopes[axis];
                };
                std::ranges::copy_if(turns_of(line, axis, 0.03 * wide.widths()[axis]), std::back_inserter(knees),
                                     is_level);
            }
        }
    }
    return knees;
}

}  // namespace

View core_view(System& system, const RunPath& run, const Line& equilibria, bool endlessly) {
    constexpr double farthest = 30;
    constexpr std::size_t fewest_of_many = 3;
    Line path{system.start(0).head(2)};
    for (const Line& piece : run.pieces) path.insert(path.end(), piece.begin(), piece.end());
    const bool leaves = run.has_failed || is_leaving(path);
    View view;
    view.include(path[0]);
    if (!leaves) view.include(path);

    Line candidates = equilibria;
    const View core = view;
    const Spot middle = core.at(Spot::Constant(0.5));
    std::ranges::sort(candidates, {}, [&](const Spot& spot) { return with_some_width(core).distance(middle, spot); });
    for (std::size_t k = 0; k < candidates.size(); ++k) {
        const bool is_near =
            endlessly ? core.widened(0.5).contains(candidates[k]) : distance_to(view, candidates[k]) < farthest;
        if (is_near || k < fewest_of_many) view.include(candidates[k]);
    }
    if (leaves) {
        const View reach = with_some_width(view).widened(1);
        for (std::size_t k = 0; k < path.size() && reach.contains(path[k]); ++k) view.include(path[k]);
    }
    return within_region(system, with_some_width(view));
}

Line knees_near(System& system, const View& view) {
    constexpr std::size_t most_knees = 4;
    View knees;
    for (const double margin : {1, 3, 9, 27, 81, 243}) {
        const Line found = knees_in(system, within_region(system, view.widened(margin)), view);
        if (found.size() > most_knees) break;
        knees.include(found);
        // One knee often has a partner further off.
        if (found.size() > 1 || (margin > 3 && (margin * view.widths() > 3 * magnitudes_of(view)).all())) break;
    }
    // Between two knees lies a middle branch, and the outer ones should show as well.
    const View round = knees.widened(0.25);
    return round.low.allFinite() ? Line{round.low, round.high} : Line();
}

View final_view(System& system, const View& content) {
    View view = content.widened(0.2);
    for (const Index i : {0, 1}) {
        const auto is_barrier = [&](double share) {
            Spot spot = content.at(Spot::Constant(share));
            spot[i] = 0;
            return system.model().states[i].nonnegative || !(rates_at(system, spot)[i] < 0);
        };
        const double width = content.widths()[i];
        const bool is_beside_zero = content.low[i] > -0.01 * width && content.low[i] < 0.5 * width;
        if (is_beside_zero && std::ranges::all_of(std::array{0.03, 0.5, 0.97}, is_barrier)) view.low[i] = -0.04 * width;
    }
    return within_region(system, view);
}

}  // namespace odec::plane
