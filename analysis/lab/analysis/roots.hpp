// Roots of polynomials in floating point. Coefficients come lowest power first.
#pragma once

#include <complex>
#include <vector>

#include "analysis/lab/exact/polynomial.hpp"

namespace odec::lab {

using Real = long double;
using Complex = std::complex<Real>;

struct Root {
    Complex value;
    int multiplicity = 1;
};

/// By Aberth's iteration. Each of `guesses`, if given, moves to the root near it, which lets a caller follow roots.
std::vector<Complex> find_roots(const std::vector<Complex>& coefficients, std::vector<Complex> guesses = {});

/// Largest first. The multiplicities are exact.
std::vector<Root> roots_of(const Polynomial& polynomial);

/// Whether every root is smaller than `radius`, by Schur and Cohn's test.
bool roots_within(std::vector<Complex> coefficients, Real radius);

/// Where `holds` changes between `yes` and `no`.
template <class Test>
Real bisect(Real yes, Real no, int halvings, const Test& holds) {
    for (int i = 0; i < halvings; ++i) {
        const Real middle = (yes + no) / 2;
        (holds(middle) ? yes : no) = middle;
    }
    return (yes + no) / 2;
}

}  // namespace odec::lab
