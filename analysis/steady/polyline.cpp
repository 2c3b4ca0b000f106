#include "analysis/steady/polyline.hpp"

#include <algorithm>

namespace odec::equilibria {
namespace {

Vector normal_to(const Vector& chord, const Vector& scales) {
    return (scales.array() > 0).select(chord.array() / scales.array() / scales.array(), 0.0);
}

}  // namespace

Vector extents_of(const std::vector<Point>& points) {
    Vector lowest = points[0].u;
    Vector highest = lowest;
    for (const Point& point : points) {
        lowest = lowest.cwiseMin(point.u);
        highest = highest.cwiseMax(point.u);
    }
    return highest - lowest;
}

Polyline::Polyline(std::vector<Point> along) : points(std::move(along)), extents_(extents_of(points)) {}

/// As in continuation, each element is measured against its own changes nearby.
Vector Polyline::scales_of(std::size_t step) const {
    Vector scales = Vector::Zero(extents_.size());
    for (std::size_t k = std::max<std::size_t>(step, 1); k < std::min(step + 3, points.size()); ++k)
        scales = scales.cwiseMax((points[k].u - points[k - 1].u).cwiseAbs());
    return scales + 1e4 * points[step].blur + 1e-9 * extents_;
}

Point Polyline::at(ParametricSystem& equations, double place) const {
    const auto step = static_cast<std::size_t>(std::clamp(place, 0.0, static_cast<double>(points.size() - 2)));
    const double share = place - static_cast<double>(step);
    const Point& first = points[step];
    const Vector scales = scales_of(step);
    const Arc arc(first, points[step + 1], normal_to(points[step + 1].u - first.u, scales));
    Point point = correct(equations, arc.at(share), arc.normal, scales)
                      .value_or(Point{arc.at(share), arc.slope(share), first.blur});
    point.stability = equations.stability(point.u, false);
    return point;
}

// Nearness proves nothing, since two branches can be closer than a chord is to its arc. So the curve is solved for
// again, in the plane through the solution.
bool Polyline::passes_through(ParametricSystem& equations, const Point& solution) const {
    const Vector& u = solution.u;
    const Vector noise = 1000 * solution.blur + 1e-9 * extents_;
    const auto is_within = [&](const Vector& other, const Vector& reach) {
        return ((u - other).array().abs() <= reach.array()).all();
    };
    if (std::ranges::any_of(points, [&](const Point& point) { return is_within(point.u, noise); })) return true;
    for (std::size_t k = 0; k + 1 < points.size(); ++k) {
        const Vector& begin = points[k].u;
        const Vector chord = points[k + 1].u - begin;
        const Vector scales = scales_of(k) + noise;
        if (!is_within(begin + chord / 2, scales)) continue;
        const Vector normal = normal_to(chord, scales);
        const double share = normal.dot(u - begin) / normal.dot(chord);
        if (!(std::abs(share - 0.5) < 0.75)) continue;
        equations.adapt_to(begin);
        const std::optional<Point> met = correct(equations, begin + share * chord, normal, scales);
        if (met && is_within(met->u, noise + 1000 * met->blur + 1e-6 * scales)) return true;
    }
    return false;
}

}  // namespace odec::equilibria
