#include "analysis/steady/branch.hpp"

#include <algorithm>

#include "analysis/steady/polyline.hpp"
#include "analysis/steady/search.hpp"
#include "analysis/steady/trace.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::equilibria {
namespace {

void follow_both_ways(const Range& range, const Point& start, Reentry reentry, Trace& ahead, Trace& back) {
    const Index n = start.u.size() - 1;
    const double p = start.u[n];
    ahead.leave(back);
    if (!ahead.is_closed()) back.leave(ahead);
    if (reentry == Reentry::Off) return;

    // Folds outside the range matter only while the branch has not yet been seen at both ends of it.
    const auto has_reached = [&](double edge) {
        const auto is_there = [&](const Point& point) { return point.u[n] == edge; };
        return p == edge || std::ranges::any_of(ahead.points, is_there) || std::ranges::any_of(back.points, is_there);
    };
    const double margin = 2 * (range.high() - range.low() + std::max({range.low() - p, p - range.high(), 0.0}));
    const bool is_behind = (p - range.to) * start.tangent[n] > 0;
    for (Trace* trace : is_behind ? std::array{&back, &ahead} : std::array{&ahead, &back}) {
        const Trace& other = trace == &ahead ? back : ahead;
        while (!(has_reached(range.from) && has_reached(range.to)) && !other.is_closed() && trace->enter(other, margin))
            trace->leave(other);
    }
}

}  // namespace

std::vector<Point> thinned(std::vector<Point> points, const Range& range, std::size_t count) {
    const Index n = points[0].u.size() - 1;
    Vector sizes = extents_of(points).cwiseMax(1e-9 * points[0].u.cwiseAbs());
    std::vector<Point> kept;
    for (std::size_t k = 0; k < points.size(); ++k) {
        const Point& point = points[k];
        const double p = point.u[n];
        if (k > 0 && k + 1 < points.size() && point.kind.empty() && p != range.from && p != range.to) {
            sizes[n] = range.width_at(p);
            const Point& next = points[k + 1];
            const bool is_telling = kept.back().stability.growing() != point.stability.growing() ||
                                    next.stability.growing() != point.stability.growing() ||
                                    kept.back().stability.is_stable() != point.stability.is_stable();
            if (!is_telling && relative(next.u - kept.back().u, sizes).maxCoeff() * static_cast<double>(count) < 1)
                continue;
        }
        kept.push_back(point);
    }
    return kept;
}

Course branch_course(System& system, std::size_t count) {
    return {.noun = "branch",
            .range = system.inputs.range,
            .count = count,
            .bounds = system.region.limits(),
            .name_of = [&](Index i) { return compiler::in_quotes(system.model().states[i].name); },
            .place_of = [&](const Vector& u) { return system.inputs.place(u[system.n]); },
            .obstacle = [&](const Vector& u) { return system.obstacle(u); }};
}

std::optional<Point> starting_point(System& system, const Root& root) {
    const Index n = system.n;
    const Range& range = system.inputs.range;
    const Vector normal = std::copysign(1.0, range.to - range.from) * Vector::Unit(n + 1, n);
    const auto regular = [&](const std::optional<Root>& near) -> std::optional<Point> {
        if (!near || near->is_singular || !system.obstacle(near->u).empty()) return std::nullopt;
        std::optional<Point> point = point_at(system, near->u, normal, near->u.cwiseAbs());
        if (point) point->stability = system.stability(point->u, false);
        return point && point->stability.is_defined() ? point : std::nullopt;
    };
    std::optional<Point> point = regular(root);
    const auto is_neutral = [](const Mode& mode) { return !mode.grows() && !mode.decays(); };
    if (point && std::ranges::none_of(point->stability.modes, is_neutral)) return point;
    const double inward = root.u[n] >= range.high() ? -1 : 1;
    const Vector sizes = (root.u.array() != 0).select(root.u.cwiseAbs(), 1.0);
    for (const double offset : {0.0, 1e-2, -1e-2}) {
        for (const double sense : {inward, -inward}) {
            Vector guess = root.u + offset * sizes;
            guess[n] = root.u[n] + sense * 1e-4 * range.width_at(root.u[n]);
            if (auto aside = regular(newton(system, guess))) return aside;
        }
    }
    return point;
}

Branch trace_from(ParametricSystem& system, const Course& course, const Point& start, Reentry reentry) {
    const Index n = system.n;
    const Range& range = course.range;
    const double p = start.u[n];
    Point reversed = start;
    reversed.tangent *= -1;
    Trace ahead(system, course, start);
    Trace back(system, course, reversed);
    try {
        follow_both_ways(range, start, reentry, ahead, back);
    } catch (const Interruption&) {
        if (!range.contains(p) && ahead.points.empty() && back.points.empty()) throw;
    }

    for (Point& point : back.points) point.tangent *= -1;
    Branch branch{{back.points.rbegin(), back.points.rend()}, back.warnings, ""};
    if (range.contains(p)) branch.points.push_back(start);
    std::ranges::copy(ahead.points, std::back_inserter(branch.points));
    std::ranges::copy(ahead.warnings, std::back_inserter(branch.warnings));
    if (branch.points.empty()) return branch;
    if (std::abs(branch.points.front().u[n] - range.from) > std::abs(branch.points.back().u[n] - range.from)) {
        std::ranges::reverse(branch.points);
        for (Point& point : branch.points) point.tangent *= -1;
    }
    return branch;
}

Branch follow_branch(System& system, std::size_t count, double skip) {
    constexpr std::size_t most_starts = 6;
    std::vector<double> starts = system.inputs.probes();
    starts.resize(most_starts);
    std::string trouble;  // At the model's own value.
    for (const double p : starts) {
        if (!trouble.empty() && p == starts[0]) continue;
        const Finding found = find_equilibrium(system, p, skip);
        const std::optional<Point> start = found.root ? starting_point(system, *found.root) : std::nullopt;
        Branch branch = start ? trace_from(system, branch_course(system, count), *start, Reentry::On) : Branch{};
        if (!branch.points.empty()) {
            branch.points = thinned(std::move(branch.points), system.inputs.range, count);
            if (!found.remark.empty()) branch.warnings.push_back(found.remark);
            if (!trouble.empty())
                branch.warnings.push_back(trouble + "; this is the branch through the one at " +
                                          system.inputs.place(p));
            return branch;
        }
        if (!trouble.empty()) continue;
        const std::string place = system.inputs.place(p);
        trouble = start ? "the branch through the equilibrium at " + place + " does not reach the range"
                  : found.root
                      ? "the equilibrium at " + place +
                            " is not isolated, so no one branch passes through it (a sweep shows where runs end)"
                      : "no equilibrium was found at " + place + ": " + found.remark;
    }
    return {{}, {}, trouble + "; no branch was found from within the range either"};
}

}  // namespace odec::equilibria
