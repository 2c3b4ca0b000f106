#include "analysis/lab/analysis/outline.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numbers>

#include "analysis/lab/analysis/region.hpp"
#include "odec/errors.hpp"
#include "runtime/support/wording.hpp"

namespace odec::lab {
namespace {

constexpr std::size_t cells = 400;
constexpr int outline_samples = 1000;
constexpr int rays = 360;
/// A boundary that leaves this square counts as unbounded, and only its part in the smaller one is shown.
constexpr double unbounded_extent = 40;
constexpr double shown_extent = 6;

using Inside = std::function<bool(const Point&)>;

Point point_of(const Complex& z) { return {static_cast<double>(z.real()), static_cast<double>(z.imag())}; }

Point between(const Point& a, const Point& b, double share) {
    return {std::lerp(a.x, b.x, share), std::lerp(a.y, b.y, share)};
}

Point centre(const Grid& grid, std::size_t cell) {
    const std::size_t row = cell / grid.columns;
    return {std::lerp(grid.x.low, grid.x.high, static_cast<double>(cell % grid.columns) / (grid.columns - 1.0)),
            std::lerp(grid.y.low, grid.y.high, static_cast<double>(row) / (grid.rows - 1.0))};
}

Grid sample(const Window& window, const Inside& inside) {
    Grid grid{window.real, window.imaginary, cells, cells, std::vector<double>(cells * cells)};
    const bool mirrored = window.imaginary.low == -window.imaginary.high;
    for (std::size_t cell = 0; cell < grid.values.size(); ++cell) {
        const std::size_t mirror = (cells - 1 - cell / cells) * cells + cell % cells;
        grid.values[cell] = mirrored && mirror < cell ? grid.values[mirror] : inside(centre(grid, cell)) ? 1 : 0;
    }
    return grid;
}

/// Marching squares, with each crossing found by bisection.
std::vector<Point> contour(const Grid& grid, const Inside& inside) {
    using Edge = std::pair<std::size_t, std::size_t>;  // An inside cell and its outside neighbour.
    std::map<Edge, Edge> next;
    std::map<Edge, Edge> previous;
    for (std::size_t cell = 0; cell + grid.columns + 1 < grid.values.size(); ++cell) {
        if (cell % grid.columns == grid.columns - 1) continue;
        const std::array ring{cell, cell + 1, cell + grid.columns + 1, cell + grid.columns};
        const auto in = [&](std::size_t i) { return grid.values[ring.at(i % 4)] != 0; };
        for (std::size_t i = 0; i < 4; ++i) {
            if (!in(i) || in(i + 1)) continue;
            std::size_t j = i + 1;
            while (!in(j + 1)) ++j;
            const Edge leaving{ring.at(i), ring.at((i + 1) % 4)};
            const Edge entering{ring.at((j + 1) % 4), ring.at(j % 4)};
            next[leaving] = entering;
            previous[entering] = leaving;
        }
    }
    std::vector<Point> points;
    while (!next.empty()) {
        const Edge any = next.begin()->first;
        Edge edge = any;
        while (previous.contains(edge) && previous[edge] != any) edge = previous[edge];
        for (bool more = true; more;) {
            const Point a = centre(grid, edge.first);
            const Point b = centre(grid, edge.second);
            const auto in = [&](Real share) { return inside(between(a, b, static_cast<double>(share))); };
            points.push_back(between(a, b, static_cast<double>(bisect(0, 1, 20, in))));
            const auto link = next.extract(edge);
            more = !link.empty();
            if (more) edge = link.mapped();
        }
        points.push_back(gap);
    }
    return points;
}

/// Adds the mirror image of the upper half.
std::vector<Point> mirrored(std::vector<Point> half) {
    const std::size_t count = half.size();
    for (std::size_t i = 0; i < count; ++i) half.push_back({half[i].x, -half[i].y});
    return half;
}

/// The parts of the locus where no other root is outside the circle.
std::vector<Point> locus_boundary(const Scheme& scheme, const Region& region) {
    const Locus locus(scheme, outline_samples);
    std::vector<Point> points;
    for (const std::vector<Complex>& branch : locus.branches()) {
        for (std::size_t i = 0; i < branch.size(); ++i) {
            const Complex& z = branch[i];
            // A long jump is a passage through infinity.
            if (i > 0 && std::abs(z - branch[i - 1]) > 1 + std::abs(z) / 2) points.push_back(gap);
            points.push_back(region.contains(z, 1e-7L) ? point_of(z) : gap);
        }
        points.push_back(gap);
    }
    return mirrored(std::move(points));
}

/// Drops the points that lie within a pixel of the one before, but keeps the ends of each piece.
std::vector<Point> thinned(const std::vector<Point>& points, const Window& window) {
    const double pixel =
        std::min(window.real.high - window.real.low, window.imaginary.high - window.imaginary.low) / 800;
    std::vector<Point> kept{gap};
    for (std::size_t i = 0; i < points.size(); ++i) {
        const bool last = i + 1 == points.size() || std::isnan(points[i + 1].x);
        const bool close = std::hypot(points[i].x - kept.back().x, points[i].y - kept.back().y) < pixel;
        if (last || !close) kept.push_back(points[i]);
    }
    return kept;
}

/// The star-shaped region around 0 in which the principal root is the largest.
class Star {
public:
    Star(const Scheme& scheme, double limit) : limit_(limit) {
        if (scheme.split) {
            throw Error(scheme.name +
                        " has two principal roots on its test problem, and so no region of relative "
                        "stability; " +
                        option_setting(Option::Base, "midpoint") + " has one");
        }
        if (scheme.terms[0](1) != 0) throw Error("rho(1) is not 0, so there is no principal root to compare with");
        const Region region(scheme);
        for (int i = 0; i <= rays; ++i)
            reach_.push_back(static_cast<double>(region.relative_reach(i * std::numbers::pi / rays, limit)));
    }

    bool operator()(const Point& z) const {
        const double place = std::abs(std::atan2(z.y, z.x)) / std::numbers::pi * rays;
        const int ray = std::min(static_cast<int>(place), rays - 1);
        return std::hypot(z.x, z.y) < std::lerp(reach_[ray], reach_[ray + 1], place - ray);
    }

    [[nodiscard]] std::vector<Point> boundary() const {
        std::vector<Point> points;
        for (int i = 0; i <= rays; ++i) {
            const bool open =
                reach_[std::max(i - 1, 0)] == limit_ && reach_[i] == limit_ && reach_[std::min(i + 1, rays)] == limit_;
            points.push_back(open ? gap : point_of(std::polar<Real>(reach_[i], i * std::numbers::pi / rays)));
        }
        points.push_back(gap);
        return mirrored(std::move(points));
    }

private:
    double limit_;
    std::vector<double> reach_;
};

/// Around each zero of a Runge-Kutta polynomial lies a stable speck, too small to see or to make room for.
void drop_specks(std::vector<Point>& boundary) {
    for (auto first = boundary.begin(); first != boundary.end();) {
        const auto end = std::find_if(first, boundary.end(), [](const Point& z) { return std::isnan(z.x); });
        const auto close = [&](const Point& z) { return std::hypot(z.x - first->x, z.y - first->y) < 1e-3; };
        if (std::all_of(first, end, close)) std::fill(first, end, gap);
        first = end == boundary.end() ? end : end + 1;
    }
}

}  // namespace

Outline outline_of(const Scheme& scheme, RegionKind kind, const Window& window) {
    if (kind == RegionKind::Relative) {
        const auto reach = [](const Range& range) { return std::max(-range.low, range.high); };
        const Star star(scheme, 1.1 * std::hypot(reach(window.real), reach(window.imaginary)));
        return {star.boundary(), sample(window, star)};
    }
    const Region region(scheme);
    const Inside inside = [&](const Point& z) { return region.contains({z.x, z.y}); };
    Grid grid = sample(window, inside);
    return {scheme.split ? contour(grid, inside) : thinned(locus_boundary(scheme, region), window), std::move(grid)};
}

Window window_for(std::span<const Scheme> schemes, RegionKind kind) {
    Range real;
    double height = 0;
    for (const Scheme& scheme : schemes) {
        std::vector<Point> boundary;
        if (kind == RegionKind::Relative) {
            boundary = Star(scheme, unbounded_extent).boundary();
        } else if (scheme.split) {
            boundary =
                outline_of(scheme, kind, {{-unbounded_extent, unbounded_extent}, {-unbounded_extent, unbounded_extent}})
                    .boundary;
        } else {
            boundary = locus_boundary(scheme, Region(scheme));
        }
        drop_specks(boundary);
        const auto size = [](const Point& z) { return std::max(std::abs(z.x), std::abs(z.y)); };
        const bool unbounded =
            std::ranges::any_of(boundary, [&](const Point& z) { return size(z) > 0.7 * unbounded_extent; });
        const double shown = kind == RegionKind::Relative ? shown_extent / 2
                             : unbounded                  ? shown_extent
                                                          : unbounded_extent;
        for (const Point& z : boundary) {
            if (std::isnan(z.x) || size(z) > shown) continue;
            real = {std::min(real.low, z.x), std::max(real.high, z.x)};
            height = std::max(height, std::abs(z.y));
        }
    }
    const double width = real.high - real.low;
    if (std::max(width, height) < 1e-3)
        return {{-shown_extent / 2, shown_extent / 2}, {-shown_extent / 2, shown_extent / 2}};
    height = 1.12 * std::max(height, width / 3);
    const double margin = std::max(0.12 * width, height - width / 2);
    return {{real.low - margin, real.high + margin}, {-height, height}};
}

}  // namespace odec::lab
