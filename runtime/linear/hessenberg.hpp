// The spectrum of a small matrix. The checks of a step ask for it often, and never for Schur's form, which Eigen always
// computes, at three times the cost.
#pragma once

#include <array>

#include "runtime/linear/abscissa.hpp"

namespace odec::runtime {

/// A small matrix in columns, which has no need of the heap.
class Square {
public:
    // NOLINTNEXTLINE(cppcoreguidelines-pro-type-member-init): it is written first.
    explicit Square(std::size_t size) : n(size) {}
    double& operator()(std::size_t row, std::size_t column) { return entries_[column * n + row]; }
    double* data() { return entries_.data(); }

    const std::size_t n;

private:
    std::array<double, (max_abscissa_size + 1) * (max_abscissa_size + 1)> entries_;
};

/// Routh's test of the characteristic polynomial, which is several times as quick as finding the eigenvalues. Both this
/// and add_eigenvalues() overwrite the matrix.
bool is_stable(Square& a);
/// It gives one of each complex pair. False, with none added, if the iteration does not converge.
bool add_eigenvalues(Square& a, Eigenvalues& values);

}  // namespace odec::runtime
