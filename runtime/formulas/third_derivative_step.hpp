// An error-controlled step of TDHLM or TDMM with k past points, on any grid.
//
// Both integrate a polynomial g for h f, which passes through the new point and the past ones, and has the slope h² f′
// and the curvature h³ f″ at s = v (third_derivative.hpp). Its integral is the dense output, and predicts the next
// step. The error is estimated from how far it misses the equation in the middle of the step.
#pragma once

#include "runtime/formulas/series_newton.hpp"
#include "runtime/formulas/step_control.hpp"
#include "runtime/formulas/step_grid.hpp"

namespace odec::runtime::third_derivative_step {

inline constexpr int most_steps = 6;
inline constexpr int max_terms = most_steps + 3;
inline constexpr double middle = -0.5;
/// The integral of the defect over the step, over its value in the middle.
inline constexpr double defect_factor = 0.75;
/// Growing steps leave the past points bunched, and a polynomial through many of those magnifies their errors. So the
/// growth is bounded for each k, and a start adds points only once the growth has slowed.
inline constexpr std::array<double, most_steps + 1> max_growth{0, 5, 3, 2.2, 1.8, 1.6, 1.5};
inline constexpr ControlSettings control{
    .safety = 0.75, .max_growth = max_growth[1], .least_cut = 0.85, .least_growth = 1.25};

template <class Real>
using PastGrid = StepGrid<Real, most_steps>;

/// The weights of one step, on the differences of the step before.
template <class Real>
struct StepWeights {
    using Row = std::array<Real, most_steps + 1>;

    [[gnu::always_inline]] void fit(const PastGrid<Real>& grid, int k, bool is_hybrid) {
        enum Functional { Integral, Value, Slope, Curvature };
        using Four = Pack<Real, 4>;
        std::array<Four, max_terms> basis;
#pragma GCC unroll 9
        for (int d = 0; d <= k + 2; ++d) {
            const auto integral = monomial::step_integral<double>(d);
            basis[d] = is_hybrid ? Four{integral, monomial::value(d, middle), monomial::slope(d, middle),
                                        monomial::curvature(d, middle)}
                                 : Four{integral, d == 0 ? 1.0 : 0.0, d == 1 ? 1.0 : 0.0, d == 2 ? 2.0 : 0.0};
        }
        // The last two polynomials of the basis are ω and ω s, which vanish at all the points.
        std::array<Real, max_terms> roots{};
        for (int j = 0; j <= k; ++j) roots[j] = grid.ages()[j];
        to_newton_basis(basis.data(), roots.data(), k + 2);
        const Four omega = basis[k + 1];
        const Four raised = basis[k + 2];
        const Real scale = 1 / (omega[Slope] * raised[Curvature] - raised[Slope] * omega[Curvature]);
        from_slope = {scale * raised[Curvature], -scale * omega[Curvature]};
        from_curvature = {-scale * raised[Slope], scale * omega[Slope]};
        own.phi = omega[Integral] * from_slope[0] + raised[Integral] * from_slope[1];
        gamma = omega[Integral] * from_curvature[0] + raised[Integral] * from_curvature[1];
        own.alpha_slope = omega[Value] * grid.inverse_products()[k];
        // Difference j with the new point is the new value less the carried differences below j.
        own.beta = own.alpha = 0;
        for (int j = k; j >= 0; --j) {
            const Four b = basis[j];
            const Real inverse = grid.inverse_products()[j];
            known_f[j] = -grid.step() * own.beta * grid.carry()[j];
            known_x[j] = -own.alpha * grid.carry()[j];
            slopes[j] = b[Slope];
            curvatures[j] = b[Curvature];
            scales[j] = grid.step() * inverse;
            own.beta += inverse * (b[Integral] - own.phi * b[Slope] - gamma * b[Curvature]);
            if (is_hybrid && j > 0) own.alpha += inverse * b[Value] - own.alpha_slope / roots[j];
        }
        own.alpha += 1;
        inverse_step = 1 / grid.step();
    }

    /// Writes g in powers of s. `past` holds the differences of f, and u, q and r are those of series_newton.hpp.
    template <class Value>
    [[gnu::always_inline]] void build_polynomial(const PastGrid<Real>& grid, int k, const Value* past, Value u, Value q,
                                                 Value r, Value* out) const {
        std::array<Value, max_terms> g;
        Value difference = inverse_step * u;
        g[0] = u;
        for (int j = 1; j <= k; ++j) {
            difference -= grid.carry()[j - 1] * past[j - 1];
            const Value coefficient = g[j] = scales[j] * difference;
            q -= slopes[j] * coefficient;
            r -= curvatures[j] * coefficient;
        }
        for (int j = 0; j < 2; ++j) g[k + 1 + j] = from_slope[j] * q + from_curvature[j] * r;
        // This turns Newton's form into powers.
        for (int j = k; j > 0; --j) {
            for (int d = j; d < k + 2; ++d) g[d] += grid.ages()[j] * g[d + 1];
        }
        for (int d = 0; d <= k + 2; ++d) out[d] = g[d];
    }

    SeriesWeights<Real> own;  ///< Its inverse_gamma is left to Newton's method, which alone needs it.
    Real gamma{};
    Real inverse_step{};
    Row known_f{}, known_x{};
    Row scales{};                                        ///< From differences of f to coefficients of g.
    Row slopes{}, curvatures{};                          ///< Of the basis, at v.
    std::array<Real, 2> from_slope{}, from_curvature{};  ///< The last two coefficients, from what is missing at v.
};

/// A polynomial g in powers of s, with its integral from 0.
template <class Value>
struct Evaluation {
    Value integral{}, value{}, slope{};
};

inline constexpr auto inverses = [] {
    std::array<double, max_terms> table{};
    for (std::size_t d = 0; d < table.size(); ++d) table[d] = 1.0 / static_cast<double>(d + 1);
    return table;
}();

template <class Value, class Real>
[[gnu::always_inline]] inline Evaluation<Value> evaluate(const Value* g, int degree, Real s) {
    Evaluation<Value> at{inverses[degree] * g[degree], g[degree], Value{}};
    for (int d = degree - 1; d >= 0; --d) {
        at.slope = d == degree - 1 ? at.value : at.slope * s + at.value;
        at.value = at.value * s + g[d];
        at.integral = at.integral * s + inverses[d] * g[d];
    }
    at.integral = at.integral * s;
    return at;
}

/// A step of the generated loop usually makes two sweeps, and then measures the defect.
inline constexpr int loop_evaluations = 7;

/// The rows that each state has in a loop of steps.
struct RowLayout {
    explicit RowLayout(int k) : x(k), g(x + k), last_g(g + k + 3), now(last_g + k + 3) {}

    static constexpr int f = 0;  ///< The differences of f start here, and those of x at `x`.
    int x, g, last_g, now;
    int next = now + 1;
    int u = now + 2;
    // The others last only through one step.
    int q = now + 3;
    int r = now + 4;
    int known = now + 5;
    int known_y = now + 6;
    int rest = now + 7;  ///< The step's change of x, less its term in u.
    int weights = now + 8;
    int count = now + 9;
};

/// All the scalars that pass from one step to the next.
template <class Real>
struct Memory {
    PastGrid<Real> grid;
    StepWeights<Real> weights;
    PredictiveRule<Real> control;
    Real last_inverse_step{};
    Real last_change{};  ///< It says whether the iteration has converged.
};

}  // namespace odec::runtime::third_derivative_step
