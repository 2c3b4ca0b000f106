// The eigenvalues of a sparse matrix, each with its rounding error.
#pragma once

#include <complex>

#include "analysis/steady/algebra.hpp"

namespace odec::equilibria {

struct Eigenvalue {
    std::complex<double> value;
    double error = 0;
};

/// In no order. They are NaN for a group of states whose entries are not finite.
std::vector<Eigenvalue> eigenvalues(const Sparse& matrix);

}  // namespace odec::equilibria
