// A system F(u) = 0 with a sparse Jacobian, which Newton's method solves to rounding.
#pragma once

#include "analysis/steady/curve_system.hpp"

namespace odec::equilibria {

class ParametricSystem : public CurveSystem {
public:
    using CurveSystem::CurveSystem;

    /// It is by the unknowns alone.
    virtual Sparse jacobian(const Vector& u) = 0;
    virtual Vector derivative_by_p(const Vector& u) = 0;
    /// The mass of an equation is 1 if it gives a rate, and 0 if it must hold at all times.
    [[nodiscard]] virtual Vector masses() const { return Vector::Ones(n); }

    std::optional<Point> correct(Vector guess, const Vector& normal, const Vector& sizes) override;
};

}  // namespace odec::equilibria
