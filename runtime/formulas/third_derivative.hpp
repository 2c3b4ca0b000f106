// Formulas with f′ and f″: Okuonghae and Aiguobasimwin's TDHLM, and TDMM. See weights.hpp for `nodes`.
//
// All are quadrature rules for f over the step. The polynomials ω(s) sⁿ, with ω = Π (s - nodes[j]), vanish at every
// node, so they fix the weights of the derivatives alone. The weights of f then fit what is left of the lower degrees.
#pragma once

#include <span>

#include "runtime/formulas/weights.hpp"

namespace odec::runtime {

/// x_new = x_1 + h Σ beta[j] f_j + h² phi f′(v) + h³ gamma f″(v), with x_v = Σ_{j≥0} alpha[j] x_j + h alpha_slope f_0.
template <class T>
struct ThirdDerivativeFormula {
    int steps = 0;
    Weights<T> beta{};
    T phi{};
    T gamma{};
    Weights<T> alpha{};
    T alpha_slope{};
};

/// A stiff TDHLM step has other roots, very near the one that is meant, at which x_v is far from the step: a product
/// such as b² has the same derivatives at −b. A run that takes one stays on them. So x_v must lie within this many
/// sizes of the step's middle, where a state's size is the largest of x_1, x_new and h f_1.
inline constexpr double widest_off_step = 1.5;

/// ω(s) sⁿ for nodes 0..steps.
template <class T>
class NodePolynomial {
public:
    NodePolynomial(int steps, std::span<const T> nodes) : steps_(steps) {
        coefficients_[0] = T(1);
        for (int j = 1; j <= steps; ++j) {
            for (int d = j; d > 0; --d) coefficients_[d] = coefficients_[d - 1] - nodes[j] * coefficients_[d];
            coefficients_[0] *= -nodes[j];
        }
    }

    [[nodiscard]] T value(int n, const T& s) const {
        return apply(n, [&](int d) { return monomial::value(d, s); });
    }
    [[nodiscard]] T slope(int n, const T& s) const {
        return apply(n, [&](int d) { return monomial::slope(d, s); });
    }
    [[nodiscard]] T curvature(int n, const T& s) const {
        return apply(n, [&](int d) { return monomial::curvature(d, s); });
    }
    [[nodiscard]] T step_integral(int n) const { return apply(n, monomial::step_integral<T>); }

private:
    template <class Functional>
    [[nodiscard]] T apply(int n, const Functional& of_monomial) const {
        T sum(0);
        for (int d = 0; d <= steps_; ++d) sum += coefficients_[d] * of_monomial(d + 1 + n);
        return sum;
    }

    int steps_;
    Weights<T> coefficients_{};  ///< Of ω(s)/s, lowest power first; nodes[0] is 0.
};

/// x_new is exact to degree steps + 3, and x_v to degree steps + 1.
template <class T>
ThirdDerivativeFormula<T> third_derivative_formula(int steps, std::span<const T> nodes, const T& v) {
    const NodePolynomial<T> omega(steps, nodes);
    ThirdDerivativeFormula<T> formula{steps};

    // Cramer's rule for n = 0 and 1. The determinant is 2ω′² - ωω″, which is positive since ω has real simple roots.
    const std::array<T, 2> slope{omega.slope(0, v), omega.slope(1, v)};
    const std::array<T, 2> curvature{omega.curvature(0, v), omega.curvature(1, v)};
    const std::array<T, 2> integral{omega.step_integral(0), omega.step_integral(1)};
    const T determinant = slope[0] * curvature[1] - slope[1] * curvature[0];
    formula.phi = (integral[0] * curvature[1] - integral[1] * curvature[0]) / determinant;
    formula.gamma = (slope[0] * integral[1] - slope[1] * integral[0]) / determinant;
    formula.beta = fit_weights(nodes, 0, steps, [&](int d) -> T {
        return monomial::step_integral<T>(d) - formula.phi * monomial::slope(d, v) -
               formula.gamma * monomial::curvature(d, v);
    });

    formula.alpha_slope = omega.value(0, v) / omega.slope(0, T(0));
    formula.alpha = fit_weights(nodes, 0, steps, [&](int d) -> T {
        return monomial::value(d, v) - formula.alpha_slope * monomial::slope(d, T(0));
    });
    return formula;
}

/// The derivatives are taken in the middle of the step.
template <class T>
ThirdDerivativeFormula<T> tdhlm(int steps, std::span<const T> nodes) {
    return third_derivative_formula(steps, nodes, T(T(-1) / T(2)));
}

/// The derivatives are taken at the new point, so x_v is x_new.
template <class T>
ThirdDerivativeFormula<T> tdmm(int steps, std::span<const T> nodes) {
    return third_derivative_formula(steps, nodes, T(0));
}

}  // namespace odec::runtime
