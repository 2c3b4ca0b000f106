#include "analysis/cycles/itinerary.hpp"

#include "analysis/cycles/remeshing.hpp"

namespace odec::cycles {
namespace {

/// As a share of the period: crossings that are closer count as one.
constexpr double one_instant = 1e-10;

/// The points of a path from `first` to `last` make one stretch.
struct Leg {
    Index first = 0, last = 0;
    Stretch stretch;
};

/// Of these switches, the one that is soonest at a level, seen from the end of a leg.
Crossing nearest_crossing(Field& field, const Path& path, const Leg& leg, const std::vector<std::size_t>& candidates) {
    field.set_modes(leg.stretch.modes);
    const Vector end = field.switching_functions(path.point(leg.last).data());
    const Vector earlier = field.switching_functions(path.point(std::max(leg.first, leg.last - 2)).data());
    Crossing best;
    double least = HUGE_VAL;
    for (const std::size_t k : candidates) {
        const double g = end[static_cast<Index>(k)];
        const double level = field.nearest_level(k, g);
        const double distance = std::abs((g - level) / (g - earlier[static_cast<Index>(k)]));
        if (distance < least) std::tie(best, least) = std::pair(Crossing{k, level}, distance);
    }
    return best;
}

/// The last leg ends with the path, and has no crossing.
std::vector<Leg> legs_of(Field& field, const Path& path, double instant) {
    std::vector<Leg> legs;
    auto firing = path.firings.begin();
    for (Index k = 0; k + 1 < path.count(); ++k) {
        if (path.times[k + 1] - path.times[k] <= instant) continue;
        const Vector middle = (path.point(k) + path.point(k + 1)) / 2;
        Modes modes = field.modes_at(middle.data());
        std::vector<std::size_t> events;
        for (; firing != path.firings.end() && firing->time <= path.times[k]; ++firing) {
            if (!field.formulas().resets[firing->event].values.empty()) events.push_back(firing->event);
        }
        if (!legs.empty() && events.empty() && modes == legs.back().stretch.modes) {
            legs.back().last = k + 1;
            continue;
        }
        if (!legs.empty()) {
            std::vector<std::size_t> candidates;
            if (!events.empty()) candidates = field.formulas().resets[events[0]].switches;
            for (std::size_t i = 0; i < modes.size() && events.empty(); ++i) {
                if (modes[i] != legs.back().stretch.modes[i]) candidates.push_back(i);
            }
            legs.back().stretch.crossing.emplace(nearest_crossing(field, path, legs.back(), candidates)).events =
                events;
        }
        legs.push_back({k, k + 1, {std::move(modes)}});
    }
    return legs;
}

void go_round_again(const Field& field, Path& turn, double period) {
    const Index count = turn.count();
    const double end = turn.times.back();
    for (Index k = 1; k < count; ++k) {
        Vector x = turn.point(k);
        if (field.is_forced()) x[x.size() - 1] += period;
        turn.add(std::max(turn.times[k] + period, end), x);
    }
    for (const Firing& firing : std::vector(turn.firings)) turn.firings.push_back({firing.time + period, firing.event});
}

/// If the turn has crossings, the mesh starts at one. The path is extended for that.
std::vector<Leg> closed_legs(Field& field, Path& turn, double period) {
    if (field.formulas().switches.empty()) return {{0, turn.count() - 1}};
    const Index count = turn.count();
    go_round_again(field, turn, period);
    std::vector<Leg> legs = legs_of(field, turn, one_instant * period);
    if (legs.size() == 1) return {{0, count - 1, legs[0].stretch}};
    const Index end = legs[0].last + count - 1;
    legs.erase(legs.begin());
    std::erase_if(legs, [&](const Leg& leg) { return leg.first >= end || !leg.stretch.crossing; });
    return legs;
}

}  // namespace

std::optional<Orbit> guess_from(Field& field, double p, Path turn, const Vector& sizes) {
    // A run gives 16 points for each of its steps, and an interval can do the work of several.
    constexpr Index most_points = 48;
    constexpr Index fewest_intervals = 12;
    field.set_p(p);
    const double period = turn.times.back() - turn.times[0];
    const Index allowed = most_intervals(turn.dimension) / 2;
    const Index points = std::max(std::min(most_points, turn.count() / fewest_intervals), 1 + turn.count() / allowed);
    Mesh mesh{.scales = sizes};
    std::vector<Leg> legs = closed_legs(field, turn, period);
    if (legs.empty() || std::ssize(legs) > allowed) return std::nullopt;
    if (field.is_forced()) legs.back().stretch.turns = static_cast<int>(std::lround(period / field.period()));
    std::vector<double> u;
    for (const auto& [first, last, stretch] : legs) {
        const Index parts = (last - first + points - 1) / points;
        for (Index part = 0; part < parts; ++part) {
            const Index from = first + (last - first) * part / parts;
            const Index to = first + (last - first) * (part + 1) / parts;
            const double duration = turn.times[to] - turn.times[from];
            if (!(duration > 0)) continue;
            for (const double node : radau().nodes)
                std::ranges::copy(turn.at(turn.times[from] + node * duration, from, to), std::back_inserter(u));
            u.push_back(std::log(duration));
            mesh.intervals.push_back({mesh.stretches.size()});
        }
        mesh.stretches.push_back(stretch);
    }
    if (mesh.count() < 2) return std::nullopt;
    u.push_back(p);
    Orbit orbit{std::move(mesh), Eigen::Map<Vector>(u.data(), std::ssize(u))};
    // What is left of a transient must not be taken for the range of a state.
    rescale(orbit.mesh, orbit.u);
    orbit.mesh.scales = orbit.mesh.scales.cwiseMax(1e-3 * sizes);
    return orbit;
}

bool keeps_itinerary(Field& field, const Mesh& mesh, const Vector& u) {
    constexpr int looks = 24;
    constexpr double slack = 1e-7;
    constexpr double shortest_stretch = 1e-7;
    const Index switches = std::ssize(field.formulas().switches);
    if (switches == 0) return true;
    field.set_p(u[mesh.unknowns()]);
    Matrix values(switches, mesh.count() * node_count);
    std::vector<double> durations(mesh.stretches.size());
    for (Index j = 0; j < mesh.count(); ++j) {
        field.set_modes(mesh.stretch(j).modes);
        for (int k = 0; k < node_count; ++k)
            values.col(j * node_count + k) = field.switching_functions(&u[mesh.node(j, k)]);
        durations[mesh.intervals[j].stretch] += mesh.duration(u, j);
    }
    if (std::ranges::min(durations) < shortest_stretch * mesh.period(u)) return false;
    const Vector margins = slack * values.cwiseAbs().rowwise().maxCoeff();
    for (int look = 0; look <= looks; ++look) {
        const Weights weights = radau().value_at(static_cast<double>(look) / looks);
        for (Index j = 0; j < mesh.count(); ++j) {
            for (Index i = 0; i < switches; ++i) {
                double g = 0;
                for (int k = 0; k < node_count; ++k) g += weights[k] * values(i, j * node_count + k);
                const double mode = mesh.stretch(j).modes[i];
                if (field.side_of(i, g - margins[i]) > mode || field.side_of(i, g + margins[i]) < mode) return false;
            }
        }
    }
    return true;
}

}  // namespace odec::cycles
