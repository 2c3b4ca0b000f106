// The eigenvalues of a sparse matrix, each with its rounding error.
#pragma once

#include <complex>

#include "analysis/steady/algebra.hpp"

namespace odec::equilibria {

struct Eigenvalue {
    std::complex<double> value;
    double error = 0;
};

/// Of states that act on one another.
inline constexpr std::size_t max_group_size = 2000;

/// Throws odec::Error for a larger group.
void require_small_group(std::size_t size);

/// In no order. They are NaN for a group of states whose entries are not finite.
std::vector<Eigenvalue> eigenvalues(const Sparse& matrix);

}  // namespace odec::equilibria
