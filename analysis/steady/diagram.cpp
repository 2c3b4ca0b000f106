#include "analysis/steady/diagram.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "analysis/steady/polyline.hpp"
#include "analysis/steady/search.hpp"
#include "analysis/steady/survey.hpp"
#include "analysis/steady/switching.hpp"

namespace odec::equilibria {
namespace {

constexpr std::size_t most_branches = 200;

/// The Gauss–Newton method with p free too. It goes to a branch that is near, however little of the range that spans.
std::optional<Root> nearest_branch(System& system, Vector u, const Vector& sizes) {
    constexpr int most_iterations = 40;
    const Index n = system.n;
    const Range& range = system.inputs.range;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
        Vector scales(n + 1);
        scales << sizes.cwiseMax(u.head(n).cwiseAbs()), range.width_at(u[n]);
        system.adapt_to(u);
        const Lu lu(system.jacobian(u), scales);
        const std::optional<Vector> fixed = lu.solve(-system.residual(u).value);
        const std::optional<Vector> slope = lu.solve(-system.derivative_by_p(u));
        if (!fixed || !slope) break;
        const Vector along = slope->cwiseQuotient(scales.head(n)) * scales[n];
        const double shift = -along.dot(fixed->cwiseQuotient(scales.head(n))) / (1 + along.squaredNorm()) * scales[n];
        Vector step(n + 1);
        step << *fixed + shift * *slope, shift;
        const double length = relative(step, scales).maxCoeff();
        u += step / std::max(1.0, 2 * length);
        u[n] = std::clamp(u[n], range.low(), range.high());
        if (length < 1e-7) return newton(system, u);
    }
    return std::nullopt;
}

/// On a branch, the distance between two points against its extent.
auto distance_on(const std::vector<Point>& points, const Vector& near) {
    const Vector scales = extents_of(points).cwiseMax(1e-6 * near.cwiseAbs()).cwiseMax(1e6 * points[0].blur);
    return [scales](const Vector& from, const Vector& to) { return relative(to - from, scales).norm(); };
}

/// A step that lands on a crossing leaves the tests to rounding, which adds marks there. This keeps the k-th point,
/// and drops its neighbours that are as good as on it.
void clear_around(std::vector<Point>& points, std::size_t k) {
    const auto distance = distance_on(points, points[k].u);
    const Index n = points[k].u.size() - 1;
    const auto is_apart = [&, u = points[k].u, width = extents_of(points)[n]](const Point& point) {
        if (point.kind.empty()) return distance(point.u, u) > 1e-4;
        // Of a mark at the tip of a pitchfork, only p is accurate.
        return (point.kind != "branch" && point.kind != "fold") || std::abs(point.u[n] - u[n]) > 1e-9 * width;
    };
    // The ends stay, since they may be those of the range.
    if (k == 0 || k + 1 == points.size()) return;
    const auto place = points.begin() + static_cast<std::ptrdiff_t>(k);
    const auto first = std::find_if(std::make_reverse_iterator(place), points.rend() - 1, is_apart).base();
    points.erase(place + 1, std::find_if(place + 1, points.end() - 1, is_apart));
    points.erase(first, place);
}

/// Marks the crossing on a branch that passes through it, in place of the marks that it has there. At the tip of a
/// pitchfork the tests barely change, so that it can have none or two.
void share_crossing(std::vector<Point>& points, Point crossing) {
    const auto distance = distance_on(points, crossing.u);
    const auto detour = [&](std::size_t k) {
        return distance(points[k - 1].u, crossing.u) + distance(crossing.u, points[k].u) -
               distance(points[k - 1].u, points[k].u);
    };
    std::size_t best = 1;
    for (std::size_t k = 2; k < points.size(); ++k) best = detour(k) < detour(best) ? k : best;
    if (detour(best) > 1e-5 + 0.1 * distance(points[best - 1].u, points[best].u)) return;
    crossing.tangent = points[best].u - points[best - 1].u;
    const auto is_there = [&](const Point& point) {
        return point.kind == "branch" && distance(point.u, crossing.u) < 1e-5;
    };
    const auto place = points.begin() + static_cast<std::ptrdiff_t>(best);
    std::vector<Point> marked;
    std::remove_copy_if(points.begin(), place, std::back_inserter(marked), is_there);
    const std::size_t k = marked.size();
    marked.push_back(crossing);
    std::remove_copy_if(place, points.end(), std::back_inserter(marked), is_there);
    points = std::move(marked);
    clear_around(points, k);
}

class Collector {
public:
    Collector(System& system, std::size_t count)
        : system_(system), n_(system.n), course_(branch_course(system, count)), magnitudes_(Vector::Zero(n_)) {}

    /// A branch that is no isola meets an end of the range, or ends itself. So the ends get the most care.
    void search(double skip) {
        const Inputs& inputs = system_.inputs;
        const std::vector<double> probes = inputs.probes();
        for (unsigned k = 0; k < probes.size() && !is_full_; ++k) {
            const double p = probes[k];
            if (!inputs.range.contains(p) || (k > 0 && p == probes[0])) continue;
            // These are the model's own value, the ends and the middle.
            const bool is_main = k <= 3;
            RootSet set(system_, p);
            if (is_main && branches.empty()) {
                const std::string remark = set.add_own(skip);
                if (trouble.empty() && !remark.empty()) trouble = "at " + inputs.place(p) + " " + remark;
            }
            for (const Root& root : set.roots()) follow(root);
            add_known(set, p);
            set.search({.guesses = is_main ? 10U : 3U,
                        .slices = is_main ? 1 : 0,
                        .slice_steps = 50,
                        .fewest_to_slice = k == 0 ? 1U : 2U,
                        .seed = k});
            for (const Root& root : set.roots()) follow(root);
            if (set.is_endless) end_with(endless_warning());
            if (set.has_continuum && k == 3) {
                warnings.push_back("at " + inputs.place(p) +
                                   " some equilibria are not isolated, and no branch stands for those");
            }
        }
        seek_isolas();
    }

    std::vector<Polyline> branches;
    std::vector<std::string> warnings;
    std::string trouble;  ///< Why the initial values led to no equilibrium.

private:
    void end_with(std::string warning) {
        if (!std::exchange(is_full_, true)) warnings.push_back(std::move(warning));
    }

    /// The guesses are then made round the branches that pass there.
    void add_known(RootSet& set, double p) const {
        for (const Polyline& branch : branches) {
            const std::vector<Point>& points = branch.points;
            for (std::size_t k = 1; k < points.size(); ++k) {
                const Vector& before = points[k - 1].u;
                const double share = (p - before[n_]) / (points[k].u[n_] - before[n_]);
                if (std::isnan(share) || share < 0 || share > 1) continue;
                Vector guess = before + share * (points[k].u - before);
                guess[n_] = p;
                set.add_from(guess);
            }
        }
    }

    void seek_isolas() {
        const unsigned trials = n_ <= 30 ? 32 : 0;
        for (unsigned k = 0; k < trials && !is_full_; ++k) {
            const Vector start = system_.start(system_.inputs.range.at((k + 0.5) / trials));
            const Vector sizes = system_.region.sizes_for(magnitudes_.cwiseMax(start.head(n_).cwiseAbs()));
            const std::optional<Root> root = nearest_branch(system_, system_.region.guess(start, sizes, k), sizes);
            if (!root || root->is_singular) continue;
            if (system_.model().dialect != Dialect::Sbml || !is_out_of_reach(system_, root->u)) follow(*root);
        }
    }

    /// The branch on which the root lies, which is followed first if it is new.
    std::optional<std::size_t> branch_through(const Root& root) {
        if (!system_.inputs.range.contains(root.u[n_]) || !system_.region.contains(root.u)) return std::nullopt;
        const std::optional<Point> start = starting_point(system_, root);
        if (!start) return std::nullopt;
        if (const auto known = find(*start)) return known;
        if (branches.size() == most_branches)
            end_with(fmt::format("the search ends after {} branches; a box bounds it", most_branches));
        if (branches.size() == most_branches) return std::nullopt;
        Branch branch = trace_from(system_, course_, *start, Reentry::Off);
        if (branch.points.size() < 2) return std::nullopt;
        // A start may lie far out on a tail, past where a known branch was given up.
        const auto [first, last] =
            std::ranges::minmax(branch.points, {}, [&](const Point& point) { return point.u[n_]; });
        const double span = last.u[n_] - first.u[n_];
        if (!branch.warnings.empty() && span < 1e-9 * course_.range.width_at(first.u[n_]) && !branches.empty())
            return std::nullopt;
        const double halfway = first.u[n_] + span / 2;
        const auto offset = [&](const Point& point) {
            return point.kind.empty() ? std::abs(point.u[n_] - halfway) : HUGE_VAL;
        };
        if (const auto known = find(std::ranges::min(branch.points, {}, offset))) return known;
        for (const Point& point : branch.points) magnitudes_ = magnitudes_.cwiseMax(point.u.head(n_).cwiseAbs());
        for (std::size_t k = branch.points.size(); k-- > 0;) {
            if (k < branch.points.size() && branch.points[k].kind == "branch") clear_around(branch.points, k);
        }
        branches.emplace_back(std::move(branch.points));
        for (const std::string& warning : branch.warnings)
            warnings.push_back(fmt::format("branch {}: {}", branches.size(), warning));
        return branches.size() - 1;
    }

    std::optional<std::size_t> find(const Point& point) {
        for (std::size_t k = 0; k < branches.size(); ++k) {
            if (branches[k].passes_through(system_, point)) return k;
        }
        return std::nullopt;
    }

    /// Adds its branch, and those that cross that one or them.
    void follow(const Root& root) {
        branch_through(root);
        for (; switched_ < branches.size(); ++switched_) {
            std::vector<Point> crossings;
            std::ranges::copy_if(branches[switched_].points, std::back_inserter(crossings),
                                 [](const Point& point) { return point.kind == "branch"; });
            for (const Point& crossing : crossings) switch_at(crossing, crossings);
        }
    }

    void switch_at(const Point& crossing, const std::vector<Point>& all) {
        const double p = crossing.u[n_];
        const Range& range = system_.inputs.range;
        const Vector sizes = system_.region.sizes_for(magnitudes_.cwiseMax(system_.start(p).head(n_).cwiseAbs()));
        const bool has_switched = switch_branches(system_, crossing, sizes, [&](const Root& root) {
            const std::size_t other = root.is_singular ? switched_ : branch_through(root).value_or(switched_);
            if (other != switched_) share_crossing(branches[other].points, crossing);
            return other != switched_;
        });
        const auto is_here = [&](const Point& point) { return std::abs(point.u[n_] - p) < 1e-7 * range.width_at(p); };
        const bool crosses_itself = std::ranges::count_if(all, is_here) > 1;
        if (has_switched || crosses_itself || p == range.from || p == range.to) return;
        warnings.push_back(fmt::format("branch {}: no other branch could be followed from the branch point at {}",
                                       switched_ + 1, system_.inputs.place(p)));
    }

    System& system_;
    const Index n_;
    const Course course_;
    Vector magnitudes_;         // The largest on the branches.
    std::size_t switched_ = 0;  // So many branches have had their branch points looked at.
    bool is_full_ = false;
};

}  // namespace

Diagram all_branches(System& system, std::size_t count, double skip) {
    Collector collector(system, count);
    try {
        collector.search(skip);
    } catch (const Interruption&) {
        if (collector.branches.empty()) throw;
    }
    Diagram diagram{{}, std::move(collector.warnings), "no branch of equilibria was found in the range"};
    for (Polyline& branch : collector.branches)
        diagram.branches.push_back(thinned(std::move(branch.points), system.inputs.range, count));
    if (!system.region.is_everywhere()) diagram.failure += " and the box";
    if (!collector.trouble.empty()) diagram.failure += "; " + collector.trouble;
    return diagram;
}

}  // namespace odec::equilibria
