// LU factorisation of the matrices of Newton's method.
#pragma once

#include <memory>
#include <vector>

#include "runtime/contract/kernel.hpp"

namespace odec::runtime {

class LinearSolver {
public:
    virtual ~LinearSolver() = default;
    /// Factors I − scale·A; false if it is singular. An entry of A that is not finite counts as 0: Newton's method
    /// needs only an approximate matrix, and f may be fine where its derivative is not.
    /// Pivots are compared in the norm that `weights` give, lest a tiny unknown take on the rounding of a large one.
    virtual bool factor(const double* entries, double scale, const double* weights) = 0;
    virtual void solve(double* x) = 0;
};

/// A numbering of the unknowns: order[k] comes k-th, and no entry is more than `half_width` from the diagonal.
struct Band {
    std::vector<int> order;
    std::size_t half_width = 0;
};

Band narrowest_band(const Pattern& pattern);

/// Dense, banded or sparse, as suits the pattern, which must outlive the solver.
std::unique_ptr<LinearSolver> make_linear_solver(const Pattern& pattern);
std::unique_ptr<LinearSolver> make_dense_solver(const Pattern& pattern);
std::unique_ptr<LinearSolver> make_sparse_solver(const Pattern& pattern);
std::unique_ptr<LinearSolver> make_band_solver(const Pattern& pattern, Band band);

}  // namespace odec::runtime
