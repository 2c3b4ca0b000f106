// What every family of formulas is derived with.
//
// `nodes` holds times relative to the new point, in units of the step being taken, newest first:
// nodes[0] = 0, nodes[1] = -1, nodes[2] < -1, ... Index j of a coefficient goes with nodes[j].
// The number type T is double on uneven grids, long double for tables, and a fraction for analysis.
#pragma once

#include <array>
#include <cstddef>
#include <span>

namespace odec::runtime {

inline constexpr int max_formula_steps = 16;

template <class T>
using Weights = std::array<T, max_formula_steps + 1>;

template <class T>
Weights<T> even_nodes() {
    Weights<T> nodes{};
    for (int j = 0; j <= max_formula_steps; ++j) nodes[j] = T(-j);
    return nodes;
}

/// The value, derivatives and integrals of s^degree, in which the defining conditions are written.
namespace monomial {

template <class T>
T value(int degree, const T& s) {
    T result(1);
    for (int i = 0; i < degree; ++i) result *= s;
    return result;
}

template <class T>
T slope(int degree, const T& s) {
    return T(degree) * value(degree - 1, s);
}

template <class T>
T curvature(int degree, const T& s) {
    return T(degree) * slope(degree - 1, s);
}

template <class T>
T integral(int degree, const T& from, const T& to) {
    return (value(degree + 1, to) - value(degree + 1, from)) / T(degree + 1);
}

/// The integral over the step being taken, from -1 to 0.
template <class T>
T step_integral(int degree) {
    return T(degree % 2 == 0 ? 1 : -1) / T(degree + 1);
}

}  // namespace monomial

/// The weights on nodes[first..last] that give `target(d)` for s^d, for every degree d that so many nodes can fit.
/// This is Björck and Pereyra's O(k²) solution of the Vandermonde system.
template <class T, class Target>
Weights<T> fit_weights(std::span<const T> nodes, int first, int last, const Target& target) {
    Weights<T> w{};
    for (int j = first; j <= last; ++j) w[j] = target(j - first);
    for (int k = first; k < last; ++k) {
        for (int j = last; j > k; --j) w[j] -= nodes[k] * w[j - 1];
    }
    for (int k = last - 1; k >= first; --k) {
        for (int j = k + 1; j <= last; ++j) w[j] /= nodes[j] - nodes[first + j - k - 1];
        for (int j = k; j < last; ++j) w[j] -= w[j + 1];
    }
    return w;
}

}  // namespace odec::runtime
