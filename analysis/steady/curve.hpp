// Points of a branch, and the cubic arcs between them.
#pragma once

#include <string_view>

#include "analysis/steady/parametric_system.hpp"

namespace odec::equilibria {

struct Point {
    Vector u;
    Vector tangent;  ///< Of any length.
    Vector blur;     ///< How far rounding may have moved each element of u.
    Stability stability;
    std::string_view kind;  ///< Of a bifurcation.
};

/// The tangent and the blur at u, within the plane through it with this normal. The tangent's product with it is 1.
std::optional<Point> point_at(ParametricSystem& equations, const Vector& u, const Vector& normal, const Vector& sizes);
/// Where the branch meets the plane through `guess`. Neither function fills in the stability.
std::optional<Point> correct(ParametricSystem& equations, Vector guess, const Vector& normal, const Vector& sizes);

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
