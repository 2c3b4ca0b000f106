// A curve F(u) = 0 of n equations, which continuation can follow without knowing what it stands for.
//
// A point u holds the n unknowns and then p, the value of what is varied.
#pragma once

#include <string_view>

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

struct Point {
    Vector u;
    Vector tangent;  ///< Of any length.
    Vector blur;     ///< How far rounding may have moved each element of u.
    Stability stability;
    std::string_view kind;  ///< Of a bifurcation.
};

/// For unknowns that are the values of a function on a mesh. They are measured together, and their number changes.
class Discretisation {
public:
    virtual ~Discretisation() = default;

    /// What each element of u is measured against.
    [[nodiscard]] virtual Vector sizes(const Vector& u) const = 0;
    /// How many times this change the mesh can bear in one step.
    [[nodiscard]] virtual double reach(const Vector& change) const = 0;
    /// If the mesh no longer suits the point, it carries the point and the changes over to one that does.
    virtual bool remesh(Point& point, std::initializer_list<Vector*> changes) = 0;
};

class CurveSystem {
public:
    explicit CurveSystem(Index size) : n(size) {}
    CurveSystem(const CurveSystem&) = delete;
    CurveSystem& operator=(const CurveSystem&) = delete;
    virtual ~CurveSystem() = default;

    virtual Residual residual(const Vector& u) = 0;
    /// Where the curve meets the plane through `guess` with this normal. The tangent's product with the normal is 1.
    /// The stability is not filled in.
    virtual std::optional<Point> correct(Vector guess, const Vector& normal, const Vector& sizes) = 0;
    /// The equations may be rewritten for accuracy near u, as long as they keep their solutions.
    virtual void adapt_to(const Vector& /*u*/) {}
    /// What a change of p near that value is measured against.
    [[nodiscard]] virtual double width_at(double p) const = 0;
    virtual Discretisation* discretisation() { return nullptr; }

    /// If the Jacobian `is_singular` within the error of u, the mode that is nearest to neutral is taken to be so.
    virtual Stability stability(const Vector& u, bool is_singular) = 0;
    /// Whether the modes are multipliers, and not the eigenvalues of a flow.
    [[nodiscard]] virtual bool has_multipliers() const { return false; }

    Index n;  ///< Only a new mesh changes it.
};

}  // namespace odec::equilibria
