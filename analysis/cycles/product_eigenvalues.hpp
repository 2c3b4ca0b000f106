// The eigenvalues of a product of matrices, each to its own relative accuracy, however many decades they span.
#pragma once

#include <complex>

#include "analysis/cycles/field_formulas.hpp"

namespace odec::cycles {

/// It is `direction` times e to the power `log_modulus`, which cannot overflow.
struct Multiplier {
    std::complex<double> direction = 1;
    double log_modulus = 0;
};

/// `factors` holds square matrices row after row, from the one that acts first. The largest comes first.
std::vector<Multiplier> product_eigenvalues(const std::vector<double>& factors, Index size);

/// Those of one matrix, in no order. They are NaN if it is not finite.
Eigen::VectorXcd dense_eigenvalues(const Matrix& matrix);

}  // namespace odec::cycles
