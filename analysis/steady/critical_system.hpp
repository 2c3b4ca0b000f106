// The equations of a fold or of a Hopf point in two parameters, minimally augmented (Govaerts, 2000).
//
// With the Jacobian J, the masses M and any borders b and c, the solution of
//
//     | J − zM  b | | v |   | 0 |
//     |   cᵀ    0 | | g | = | 1 |
//
// has g = 0 just where z is an eigenvalue. At a fold z = 0. At a Hopf point z² = −κ, and the equations are solved in
// numbers of the form v₁ + z·v₂. Unlike those in ω = √κ, they stay regular at a Bogdanov–Takens point, where κ = 0.
#pragma once

#include "analysis/steady/higher_derivatives.hpp"

namespace odec::equilibria {

enum class Criticality : std::uint8_t { Fold, Hopf };

/// The coefficients of 1 and of z. A fold has only the first.
using Expansion = std::vector<Vector>;

struct NullVectors {
    Expansion right, left;  ///< Of unit length, in the states' own sizes.
};

/// The matrix of A − zM in those numbers.
Sparse shifted(const Sparse& matrix, const Vector& masses, double kappa);

/// A point u holds the states, the first parameter, κ for a Hopf point, and last the second parameter.
class CriticalSystem final : public ParametricSystem {
public:
    /// The states are measured against at least their `sizes`.
    CriticalSystem(System& system, HigherDerivatives& derivatives, Criticality criticality, Vector sizes);

    Residual residual(const Vector& u) override;
    Sparse jacobian(const Vector& u) override;
    Vector derivative_by_p(const Vector& u) override;
    /// The borders follow the null vectors, which so keep their sense along a curve.
    void adapt_to(const Vector& u) override;
    [[nodiscard]] double width_at(double q) const override { return base.inputs.second.range.width_at(q); }
    /// A curve has no stability of its own.
    Stability stability(const Vector& /*u*/, bool /*is_singular*/) override { return {{{-1, -1}}}; }

    /// The point of the base system, which is given the second parameter.
    Vector base_point(const Vector& u);
    [[nodiscard]] double kappa(const Vector& u) const { return kind == Criticality::Hopf ? u[base.n + 1] : 0; }
    [[nodiscard]] Vector sizes_at(const Vector& u) const { return sizes_.cwiseMax(u.head(base.n).cwiseAbs()); }
    /// They are NaN if the bordered matrix is singular.
    NullVectors null_vectors(const Vector& u);

    System& base;
    HigherDerivatives& higher;
    const Criticality kind;

private:
    /// What is known at one point. The corrector asks for it several times.
    struct Solved {
        Vector u;
        Sparse jacobian;
        Expansion right, left;         // Their last element is g.
        std::array<Vector, 2> drifts;  // Of all the equations, by each parameter. Empty until needed.
    };

    Solved& solve(const Vector& u);
    const Vector& drift(Axis axis, const Vector& u);
    [[nodiscard]] Vector row_sizes(const Sparse& jacobian, const Vector& sizes) const;
    /// The change of each part of g, where `changes` are those of J·v.
    template <class Change>
    [[nodiscard]] auto change_of_g(const Solved& at, const std::vector<Change>& changes) const;

    Vector sizes_;
    Vector column_, row_;  // The borders b and c.
    Solved latest_;
};

}  // namespace odec::equilibria
