// Points of a branch, and the cubic arcs between them.
#pragma once

#include "analysis/steady/parametric_system.hpp"

namespace odec::equilibria {

/// The Jacobian by all of u, with the normal as its last row.
Sparse bordered(ParametricSystem& equations, const Vector& u, const Vector& normal);
/// The tangent and the blur at u, within the plane through it with this normal. The tangent's product with it is 1.
std::optional<Point> point_at(ParametricSystem& equations, const Vector& u, const Vector& normal, const Vector& sizes);
/// Where the branch meets the plane through `guess`. Neither function fills in the stability.
inline std::optional<Point> correct(CurveSystem& equations, Vector guess, const Vector& normal, const Vector& sizes) {
    return equations.correct(std::move(guess), normal, sizes);
}

/// Hermite's cubic from share 0 at one point to share 1 at the next. Planes with the normal are planes of equal share.
struct Arc {
    Arc(const Point& first, const Point& last, const Vector& across);

    [[nodiscard]] Vector at(double share) const;
    [[nodiscard]] Vector slope(double share) const;
    [[nodiscard]] double share_of(const Vector& u) const { return normal.dot(u - begin) / normal.dot(chord); }

    Vector normal, begin, chord;
    Vector first_slope, last_slope;
};

}  // namespace odec::equilibria
