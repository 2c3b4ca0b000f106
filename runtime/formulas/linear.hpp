// Linear multistep formulas, each from its defining conditions. See weights.hpp for `nodes`.
#pragma once

#include <algorithm>
#include <span>

#include "runtime/formulas/weights.hpp"

namespace odec::runtime {

/// x_new = Σ_{j≥1} a[j] x_j + h Σ_{j≥0} b[j] f_j. Unused entries are zero.
template <class T>
struct LinearFormula {
    int steps = 0;
    Weights<T> a{};
    Weights<T> b{};
};

/// Solves Σ rho[j] x_j = h Σ sigma[j] f_j for the new value x_0.
template <class T>
LinearFormula<T> solve_for_new_value(int steps, const Weights<T>& rho, const Weights<T>& sigma) {
    LinearFormula<T> formula{steps};
    for (int j = 1; j <= steps; ++j) formula.a[j] = -rho[j] / rho[0];
    for (int j = 0; j <= steps; ++j) formula.b[j] = sigma[j] / rho[0];
    return formula;
}

/// Danca's LIL integrates x′ = f from -1/2 to 1/2. These are its two sides for s^degree.
template <class T>
T centred_change(int degree) {
    return monomial::value(degree, T(T(1) / T(2))) - monomial::value(degree, T(T(-1) / T(2)));
}

template <class T>
T centred_integral(int degree) {
    return monomial::integral(degree, T(T(-1) / T(2)), T(T(1) / T(2)));
}

/// It takes for x and f the polynomials through digit + 1 points.
template <class T>
LinearFormula<T> lil(int digit, std::span<const T> nodes) {
    return solve_for_new_value(digit, fit_weights(nodes, 0, digit, centred_change<T>),
                               fit_weights(nodes, 0, digit, centred_integral<T>));
}

/// Integrates, over the step, the polynomial through the last `digit` values of f.
template <class T>
LinearFormula<T> adams_bashforth(int digit, std::span<const T> nodes) {
    return {digit, {T(0), T(1)}, fit_weights(nodes, 1, digit, monomial::step_integral<T>)};
}

/// The same through the new value of f and the digit - 1 before it.
template <class T>
LinearFormula<T> adams_moulton(int digit, std::span<const T> nodes) {
    return {std::max(1, digit - 1), {T(0), T(1)}, fit_weights(nodes, 0, digit - 1, monomial::step_integral<T>)};
}

/// The polynomial through digit + 1 values of x has the slope f at the new point.
template <class T>
LinearFormula<T> bdf(int digit, std::span<const T> nodes) {
    const auto slope = [](int d) { return monomial::slope(d, T(0)); };
    return solve_for_new_value(digit, fit_weights(nodes, 0, digit, slope), {T(1)});
}

/// The polynomial through the last `digit` values of x, at the new point.
template <class T>
LinearFormula<T> extrapolation(int digit, std::span<const T> nodes) {
    return {digit, fit_weights(nodes, 1, digit, [](int d) { return monomial::value(d, T(0)); }), {}};
}

/// Integrates, from node `steps` to the new point, the polynomial through f at first..last, on an even grid.
template <class T>
LinearFormula<T> even_quadrature(int steps, int first, int last) {
    const auto integral = [&](int d) { return monomial::integral(d, T(-steps), T(0)); };
    LinearFormula<T> formula{steps, {}, fit_weights<T>(even_nodes<T>(), first, last, integral)};
    formula.a[steps] = T(1);
    return formula;
}

/// The explicit midpoint rule.
template <class T>
LinearFormula<T> nystrom() {
    return even_quadrature<T>(2, 1, 1);
}

template <class T>
LinearFormula<T> milne_simpson() {
    return even_quadrature<T>(2, 0, 2);
}

template <class T>
LinearFormula<T> milne_predictor() {
    return even_quadrature<T>(4, 1, 3);
}

/// Exact minus formula for x = s^degree. At degree order + 1, the local error is this times h^degree
/// x^(degree)/degree!.
template <class T>
T defect(const LinearFormula<T>& formula, int degree, std::span<const T> nodes) {
    T result = monomial::value(degree, T(0));
    for (int j = 0; j <= formula.steps; ++j) {
        result -= formula.a[j] * monomial::value(degree, nodes[j]) + formula.b[j] * monomial::slope(degree, nodes[j]);
    }
    return result;
}

/// Nystrom and Milne have no digit, and need an even grid.
enum class LinearFamily { Lil, AdamsBashforth, AdamsMoulton, Bdf, Nystrom, Milne };

template <class T>
LinearFormula<T> corrector_of(LinearFamily family, int digit, std::span<const T> nodes) {
    switch (family) {
        case LinearFamily::Lil: return lil(digit, nodes);
        case LinearFamily::AdamsBashforth: return adams_bashforth(digit, nodes);
        case LinearFamily::AdamsMoulton: return adams_moulton(digit, nodes);
        case LinearFamily::Bdf: return bdf(digit, nodes);
        case LinearFamily::Nystrom: return nystrom<T>();
        case LinearFamily::Milne: break;
    }
    return milne_simpson<T>();
}

/// A family's formula says that one functional of the polynomial through x is h times another of that through f.
/// These are the two for s^degree.
inline std::array<double, 2> moments_of(LinearFamily family, int degree) {
    switch (family) {
        case LinearFamily::Lil: return {centred_change<double>(degree), centred_integral<double>(degree)};
        case LinearFamily::Bdf: return {monomial::slope(degree, 0.0), monomial::value(degree, 0.0)};
        default:
            return {monomial::value(degree, 0.0) - monomial::value(degree, -1.0),
                    monomial::step_integral<double>(degree)};
    }
}

/// An explicit formula is its own predictor.
template <class T>
LinearFormula<T> predictor_of(LinearFamily family, int digit, std::span<const T> nodes) {
    switch (family) {
        case LinearFamily::Lil: return extrapolation(digit, nodes);
        case LinearFamily::AdamsBashforth:
        case LinearFamily::AdamsMoulton: return adams_bashforth(digit, nodes);
        case LinearFamily::Bdf: return extrapolation(digit + 1, nodes);
        case LinearFamily::Nystrom: return nystrom<T>();
        case LinearFamily::Milne: break;
    }
    return milne_predictor<T>();
}

/// The predictor for a user's own formula, which may have at most max_formula_steps - 1 steps.
template <class T>
LinearFormula<T> predictor_of(const LinearFormula<T>& formula) {
    return formula.b[0] == T(0) ? formula : extrapolation<T>(formula.steps + 1, even_nodes<T>());
}

}  // namespace odec::runtime
