// Solves A_j z_j + C_j z_{j+1} + c_j p = r_j round a cycle, with one more equation in all the unknowns.
//
// It eliminates by reflections (Wright, 1992), since pivoting can fail where some modes grow and others decay.
#pragma once

#include <Eigen/LU>

#include "analysis/cycles/field_formulas.hpp"

namespace odec::cycles {

class CyclicSolver {
public:
    /// Starts a matrix of zeros, with `count` blocks of this size. There must be two or more.
    void reset(Index count, Index size);
    /// Row i of block j has A, then C, then c.
    double* row(Index j, Index i) { return &rows_[(j * size_ + i) * (2 * size_ + 1)]; }
    /// `border` is the last equation.
    void factor(Vector border);
    /// The right side becomes the solution. It is not finite if the matrix is singular.
    void solve(Vector& right) const;

private:
    [[nodiscard]] Index panel_size() const { return 2 * size_ * (3 * size_ + 1); }
    void triangulate(double* panel, double* reflectors) const;

    Index count_ = 0, size_ = 0;
    std::vector<double> rows_;
    // To eliminate z_j, two blocks of rows are reflected. Their columns are those of z_j, z_{j+1}, z_0 and p.
    std::vector<double> panels_, reflectors_;
    Vector border_;  // The multiples of the triangular rows that were taken from it.
    Eigen::PartialPivLU<Matrix> last_;
};

}  // namespace odec::cycles
