// A sparse matrix, and its incomplete LU.
#pragma once

#include "runtime/linear/ordering.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {

/// Its columns ascend, and every row has a diagonal entry.
struct SparseMatrix : Pattern {
    /// With room for the entries of `pattern`, whose columns must ascend.
    explicit SparseMatrix(const Pattern& pattern);

    /// The place of an entry, or −1.
    [[nodiscard]] int find(int row, int column) const;
    /// Becomes I − scale·A, where entry k of A goes to places[k].
    void assemble(const std::vector<int>& places, const double* entries, double scale);
    /// The places of the entries of a pattern that this one contains.
    [[nodiscard]] std::vector<int> places_of(const Pattern& pattern) const;
    void multiply(const double* x, double* out) const;
    /// out = right − this · x.
    void residual(const double* right, const double* x, double* out) const;

    std::vector<int> diagonal;
    Vector values;
};

/// Elimination on the diagonal that drops all fill outside the pattern: ILU(0).
class IncompleteLu {
public:
    /// It works in `values`, which hold the matrix's at first. False if a pivot was poor.
    bool factor(const SparseMatrix& matrix, double* values);
    void solve(double* x) const;

private:
    const SparseMatrix* matrix_ = nullptr;
    const double* values_ = nullptr;  // L, the pivots' inverses, and U divided by the pivots.
    Vector row_;
};

}  // namespace odec::runtime
