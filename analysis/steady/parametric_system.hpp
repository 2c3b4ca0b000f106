// A system F(u) = 0 of n equations, which Newton's method and continuation can follow without knowing what it stands
// for.
//
// A point u holds the n unknowns and then p, the value of what is varied.
#pragma once

#include "analysis/steady/stability.hpp"

namespace odec::equilibria {

/// How many times its rounding error a residual may be, and still count as 0.
inline constexpr double rounding_slack = 16;

struct Residual {
    Vector value;
    Vector rounding;  ///< The error to expect in each.

    [[nodiscard]] bool is_finite() const { return value.allFinite() && rounding.allFinite(); }
    [[nodiscard]] bool vanishes() const {
        return is_finite() && (value.array().abs() <= rounding_slack * rounding.array()).all();
    }
};

class ParametricSystem {
public:
    explicit ParametricSystem(Index size) : n(size) {}
    ParametricSystem(const ParametricSystem&) = delete;
    ParametricSystem& operator=(const ParametricSystem&) = delete;
    virtual ~ParametricSystem() = default;

    virtual Residual residual(const Vector& u) = 0;
    /// It is by the unknowns alone.
    virtual Sparse jacobian(const Vector& u) = 0;
    virtual Vector derivative_by_p(const Vector& u) = 0;
    /// The equations may be rewritten for accuracy near u, as long as they keep their solutions.
    virtual void adapt_to(const Vector& /*u*/) {}
    /// The mass of an equation is 1 if it gives a rate, and 0 if it must hold at all times.
    [[nodiscard]] virtual Vector masses() const { return Vector::Ones(n); }
    /// What a change of p near that value is measured against.
    [[nodiscard]] virtual double width_at(double p) const = 0;

    /// If the Jacobian `is_singular` within the error of u, the mode that is nearest to neutral is taken to be so.
    virtual Stability stability(const Vector& u, bool is_singular) = 0;
    /// Whether the modes are the multipliers of a map, and not the eigenvalues of a flow.
    [[nodiscard]] virtual bool has_multipliers() const { return false; }

    const Index n;
};

}  // namespace odec::equilibria
