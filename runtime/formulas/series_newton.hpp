// Newton's method for an error-controlled step of TDHLM or TDMM.
//
// With f′ and f″ as functions of x alone, the step's equation holds powers of Z = hJ up to the fourth. On a stiff model
// it is then so curved, and rounds so badly, that only short steps converge. So the scaled derivatives are unknowns
// too, each defined by the one before:
//
//     u = h f(x),   y = known_y + α x + α′ u,   p = h f(y),   q = h ḟ(y, p),   r = h f̈(y, p, q),
//     x = known + β u + φ q + γ r,
//
// where a dot is the derivative along a curve with slope p and curvature q. TDMM has y = x. The solution is the same,
// but each equation now has the Jacobian Z, as the stages of a Radau method do. Partial fractions over the roots z of
// 1 − βz − (φz² + γz³)(α + α′z) split Newton's system into one with the matrix z − Z for each root.
//
// Here is one iteration's arithmetic for one state. `Value` is four states in the runtime, and an expression in the
// compiler; `mul_add(weight, value, sum)` must exist for it.
#pragma once

#include <array>

#include "runtime/formulas/real.hpp"

namespace odec::runtime {

/// The shifted systems: one for each real root, and the two parts of the complex one.
enum ShiftRow { FirstReal, RealPart, ImaginaryPart, SecondReal };

template <class T>
using ByShift = std::array<T, 4>;

/// The weights of the new point's own terms.
template <class Weight>
struct SeriesWeights {
    Weight beta{}, phi{}, inverse_gamma{}, alpha{}, alpha_slope{};
};

/// x and y are taken from the start of the step, which spares them its rounding.
template <class Value>
struct SeriesUnknowns {
    Value x, u, p, q, r;
    Value known, known_y;
};

template <class Weight, class Value, Value MulAdd(Weight, Value, Value)>
struct SeriesIteration {
    using Unknowns = SeriesUnknowns<Value>;
    /// For each residual or unknown, its weight in each shifted system.
    using Matrix = std::array<ByShift<Weight>, 4>;

    /// Meets the two linear equations, and gives y.
    [[gnu::always_inline]] static Value constrain(Unknowns& v, const SeriesWeights<Weight>& w, bool is_hybrid) {
        v.r = w.inverse_gamma * (MulAdd(-w.phi, v.q, MulAdd(-w.beta, v.u, v.x - v.known)));
        if (is_hybrid) return MulAdd(w.alpha_slope, v.u, MulAdd(w.alpha, v.x, v.known_y));
        v.p = v.u;
        return v.x;
    }

    /// `terms` are the right-hand sides of the equations for u, p, q and r. TDMM has no first one, nor a last result.
    [[gnu::always_inline]] static ByShift<Value> right_sides(const Unknowns& v, const std::array<Value, 4>& terms,
                                                             const Matrix& inward, bool is_hybrid) {
        ByShift<Value> sums{};
#pragma GCC unroll 4
        for (int row = 0; row < (is_hybrid ? 4 : 3); ++row) {
            Value sum = inward[1][row] * (terms[1] - v.p);
            if (is_hybrid) sum = MulAdd(inward[0][row], terms[0] - v.u, sum);
            sums[row] = MulAdd(inward[3][row], terms[3] - v.r, MulAdd(inward[2][row], terms[2] - v.q, sum));
        }
        return sums;
    }

    /// Adds the solutions to x, u, p and q, and gives the changes of x, u and q.
    [[gnu::always_inline]] static std::array<Value, 3> update(Unknowns& v, const ByShift<Value>& solutions,
                                                              const Matrix& outward, bool is_hybrid) {
        const auto change = [&](int unknown) __attribute__((always_inline)) {
            const ByShift<Weight>& w = outward[unknown];
            Value sum = w[FirstReal] * solutions[FirstReal];
            if (is_hybrid) sum = MulAdd(w[SecondReal], solutions[SecondReal], sum);
            return MulAdd(w[ImaginaryPart], solutions[ImaginaryPart], MulAdd(w[RealPart], solutions[RealPart], sum));
        };
        const Value real = is_hybrid ? solutions[FirstReal] + solutions[SecondReal] : solutions[FirstReal];
        const std::array<Value, 3> changes{real + (solutions[RealPart] + solutions[RealPart]), change(1), change(3)};
        v.x = v.x + changes[0];
        v.u = v.u + changes[1];
        v.q = v.q + changes[2];
        if (is_hybrid) v.p = v.p + change(2);
        return changes;
    }
};

/// In the size of a change, u and q count by their part in the dense output.
inline constexpr double fraction_of_u = 0.25;
inline constexpr double fraction_of_q = 0.05;

}  // namespace odec::runtime
