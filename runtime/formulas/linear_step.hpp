// An error-controlled step of LIL, BDF, Adams-Moulton or Adams-Bashforth, on any grid.
//
// Each formula sets a functional ρ of the polynomial through x equal to h times a functional σ of that through f;
// linear.hpp has both. Here the polynomials are kept as differences: see step_grid.hpp.
#pragma once

#include "runtime/formulas/linear.hpp"
#include "runtime/formulas/step_control.hpp"
#include "runtime/formulas/step_grid.hpp"

namespace odec::runtime::linear_step {

inline constexpr int highest_order = 6;
inline constexpr int max_rows = highest_order + 2;
inline constexpr ControlSettings control{.safety = 0.8, .max_growth = 2.5, .least_cut = 0.9, .least_growth = 1.15};

template <class Real>
using PastGrid = StepGrid<Real, highest_order + 1>;

/// The weights of one step, on the differences of the step before.
template <class Real>
struct StepWeights {
    /// The new point solves x = x₁ + Σ of_x[j] ∇ʲx + Σ of_f[j] ∇ʲf + γ f(x), where the first sum starts at 1.
    std::array<Real, highest_order> of_x{}, of_f{};
    Real gamma{};
    Real error_constant{};  ///< The error is this times the distance from the polynomial through the past.

    /// `f` is null for BDF, which keeps no rates.
    template <class Value>
    [[nodiscard, gnu::always_inline]] Value known_terms(const Value* x, const Value* f, int order) const {
        const Value sum = weighted_sum(x, of_x.data(), 1, order);
        return x[0] + (f != nullptr ? sum + weighted_sum(f, of_f.data(), 0, order) : sum);
    }
};

template <class Value, class Real>
[[gnu::always_inline]] inline Value extrapolate(const Value* x, const PastGrid<Real>& grid, int degree) {
    return x[0] + weighted_sum(x, grid.carry(), 1, degree + 1);
}

/// A family's two functionals, from which the weights follow.
template <class Real>
class Functionals {
public:
    Functionals(LinearFamily family, int depth) : family_(family) {
        for (int degree = 0; degree <= depth; ++degree) {
            const auto [rho, sigma] = moments_of(family, degree);
            moments_[degree] = Pair{rho, sigma};
        }
        PastGrid<Real> even;
        even.restart(1, depth);
        even.fit(1, depth);
        fit_grid(even, depth);
        for (int order = 1; order < depth; ++order) {
            StepWeights<Real> weights;
            fit_order(even, order, weights);
            least_error_constant_[order] = 0.5 * weights.error_constant;
            even_gamma_[order] = weights.gamma;
        }
    }

    [[gnu::always_inline]] void fit_grid(const PastGrid<Real>& grid, int depth) {
        std::array<Pair, max_rows> basis = moments_;
        to_newton_basis(basis.data(), grid.ages(), depth);
        for (int j = 0; j <= depth; ++j) basis_[j] = j < 2 ? basis[j] : grid.inverse_products()[j] * basis[j];
    }

    [[gnu::always_inline]] void fit_order(const PastGrid<Real>& grid, int order, StepWeights<Real>& weights) const {
        // Difference j with the new point is the new value less the carried differences below j.
        std::array<Pair, max_rows> tails;
        tails[order] = basis_[order];
        if (family_ == LinearFamily::AdamsMoulton) tails[order][1] = 0;
        for (int j = order - 1; j >= 0; --j) tails[j] = tails[j + 1] + basis_[j];
        const Pair scale = (1 / tails[0][0]) * Pair{1, -grid.step()};
        weights.gamma = -scale[1] * tails[0][1];
        for (int j = 0; j < order; ++j) {
            const Pair both = scale * (grid.carry()[j] * tails[j + 1]);
            weights.of_x[j] = both[0];
            weights.of_f[j] = both[1];
        }
        weights.error_constant = error_constant(grid, order);
    }

    /// The weights of Adams-Bashforth, on the differences of f.
    [[gnu::always_inline]] void fit_explicit(const PastGrid<Real>& grid, int order, Real* weights) const {
        Real sum = 0;
        for (int j = 0; j < order; ++j) weights[j] = grid.step() * (sum += basis_[j][1]) * grid.carry()[j];
    }

    /// The error that a step leaves in the long run, over difference `order` + 1 of x. For a step much shorter than
    /// those before it this is tiny only if the solution is smooth, so that is not believed.
    [[nodiscard, gnu::always_inline]] Real error_constant(const PastGrid<Real>& grid, int order) const {
        const Real exact = is_adams() ? basis_[order][1] * (order + 1) / grid.ages()[order + 1] : basis_[order + 1][0];
        return greater(magnitude(exact), least_error_constant_[order]);
    }

    /// The value that γ comes to if the step is held.
    [[nodiscard]] Real steady_gamma(Real step, int order) const { return step * even_gamma_[order]; }

    [[nodiscard]] bool is_adams() const {
        return family_ == LinearFamily::AdamsBashforth || family_ == LinearFamily::AdamsMoulton;
    }

private:
    using Pair = Pack<Real, 2>;

    LinearFamily family_;
    std::array<Pair, max_rows> moments_{}, basis_{};  // ρ and σ, of the powers and of the differences' polynomials.
    std::array<Real, max_rows> least_error_constant_{}, even_gamma_{};
};

/// How well the implicit equation is solved, in tolerances. What the iteration leaves enters the error estimate with
/// BDF's constant, and LIL also keeps it in f.
inline double accuracy_for(LinearFamily family, int order) {
    return family == LinearFamily::Bdf ? 0.05 * (order + 1) : 0.03;
}

/// From the sizes of the whole correction and of its last change. What is left is about that change times their ratio.
template <class Real>
[[gnu::always_inline]] inline auto has_contracted(Real correction, Real change, double accuracy) {
    return 4 * change < correction && change * change < accuracy * correction;
}

/// The rows that each state has in a loop of steps.
struct RowLayout {
    RowLayout(LinearFamily family, int order)
        : f(order + 2), next(f + (family == LinearFamily::Bdf ? 0 : order + 1)), rate(next + 1), count(rate + 1) {}

    static constexpr int x = 0;  ///< The differences of x start here, and those of f at `f`.
    int f, next, rate, count;
};

/// All the scalars that pass from one step to the next.
template <class Real>
struct Memory {
    PastGrid<Real> grid;
    StepWeights<Real> weights;
    Real steps_held{};
};

}  // namespace odec::runtime::linear_step
