// The sparse LU: KLU (Davis and Palamadai Natarajan, 2010).
#pragma once

#include "runtime/linear/solver.hpp"

namespace odec::runtime {

/// The ordering of a pattern's unknowns. Copies, and all the solvers that they make, share it.
class SparseAnalysis {
public:
    explicit SparseAnalysis(const Pattern& pattern);

    /// Those of the factors, and the multiply-adds that make them, if the pivots stay on the diagonal.
    [[nodiscard]] double entries() const;
    [[nodiscard]] double products() const;
    /// `mass` is as for make_pivoting_solver().
    [[nodiscard]] std::unique_ptr<LinearSolver> make_solver(const double* mass = nullptr) const;

    struct Columns;

private:
    std::shared_ptr<const Columns> columns_;
};

/// Solves for many right sides at once, by factors in the form that klu_extract() gives.
struct BlockFactors {
    struct Part {
        std::vector<int> starts, rows;
        std::vector<double> values;
    };

    /// `work` and `rows` have `width` numbers, in whole quads, for each unknown.
    void solve_rows(const double* row_scales, double* rows, double* work, std::size_t width) const;

    /// Each column of `lower` starts with its 1, and each of `upper` ends with its pivot.
    Part lower, upper, above_blocks;
    std::vector<int> row_order, column_order, block_starts;
};

}  // namespace odec::runtime
