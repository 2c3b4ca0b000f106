// Newton's method at a fixed p. A root is a point where every residual is as small as its own rounding error, so no
// tolerance is needed and no scale is assumed.
#pragma once

#include "analysis/steady/parametric_system.hpp"

namespace odec::equilibria {

struct Root {
    Vector u;
    bool is_singular = false;  ///< The root is multiple, or one of a continuum.
};

enum class Damping : std::uint8_t { On, Off };

std::optional<Root> newton(ParametricSystem& equations, Vector u, Damping damping = Damping::On);

/// Implicit Euler steps of this length from a state that has nearly come to rest. Unlike Newton's method they end
/// where the solution does, even on a line of equilibria. `sizes` are the largest that the states have been.
std::optional<Root> relax(ParametricSystem& equations, Vector u, double length, const Vector& sizes);

/// A state that tends to 0 never has a small residual for its size. This gives the root that has 0 in place of each
/// state that is below its `negligible` and that the last step still changed, if that is a root.
std::optional<Vector> with_zeros(ParametricSystem& equations, const Vector& u, const Vector& step,
                                 const Vector& negligible);

}  // namespace odec::equilibria
