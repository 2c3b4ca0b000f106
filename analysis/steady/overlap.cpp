#include "analysis/steady/overlap.hpp"

namespace odec::equilibria {

Vector extents_of(std::span<const Point> points) {
    Vector lowest = points[0].u;
    Vector highest = lowest;
    for (const Point& point : points) {
        lowest = lowest.cwiseMin(point.u);
        highest = highest.cwiseMax(point.u);
    }
    return highest - lowest;
}

// Nearness proves nothing, since two branches can be closer than a chord is to its arc. So the curve is solved for
// again, in the plane through the solution.
bool passes_through(ParametricSystem& equations, std::span<const Point> points, const Point& solution) {
    const Vector& u = solution.u;
    const Vector noise = 1000 * solution.blur + 1e-9 * extents_of(points);
    const auto chord_of = [&](std::size_t k) -> Vector {
        return points[std::min(k + 1, points.size() - 1)].u - points[std::min(k, points.size() - 1)].u;
    };
    Vector before = Vector::Zero(u.size());
    for (std::size_t k = 0; k < points.size(); ++k) {
        const Vector& begin = points[k].u;
        if (((u - begin).array().abs() <= noise.array()).all()) return true;
        const Vector chord = chord_of(k);
        const Vector scales = chord.cwiseAbs().cwiseMax(before).cwiseMax(chord_of(k + 1).cwiseAbs()) + noise;
        before = chord.cwiseAbs();
        if (((u - begin - chord / 2).array().abs() > scales.array()).any()) continue;
        const Vector normal = (scales.array() > 0).select(chord.array() / scales.array() / scales.array(), 0.0);
        const double share = normal.dot(u - begin) / normal.dot(chord);
        if (!(share > -0.25 && share < 1.25)) continue;
        equations.adapt_to(begin);
        const std::optional<Point> met = correct(equations, begin + share * chord, normal, scales);
        if (met && ((met->u - u).array().abs() <= (noise + 1000 * met->blur + 1e-6 * scales).array()).all())
            return true;
    }
    return false;
}

}  // namespace odec::equilibria
