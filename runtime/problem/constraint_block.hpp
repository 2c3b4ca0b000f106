// The Jacobian of the constraints by the unknowns is block triangular. This is one block on its diagonal.
#pragma once

#include <span>

#include "runtime/linear/solver.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {

/// Constraint k belongs to the block of unknown k. Vectors have an element for each unknown of the whole matrix.
class ConstraintBlock {
public:
    /// `place` gives each unknown's position in its own block.
    ConstraintBlock(const Pattern& whole, std::span<const int> unknowns, const std::vector<int>& place);

    /// From the entries of the whole matrix.
    void factor(const double* entries);
    /// The sign of the determinant, which is the same all along a branch. It is 0 if the block is singular.
    [[nodiscard]] int orientation() const { return orientation_; }
    /// In place, for this block's elements. A singular block gives zeros.
    void solve(double* v);
    /// The same, once the blocks before it have been solved for.
    void substitute(const double* entries, double* v);
    void reset();

    const std::span<const int> members;

private:
    /// What a block of one unknown can do without.
    struct Coupled {
        Pattern pattern;
        Vector entries, mass, work;
        std::unique_ptr<LinearSolver> solver;
    };

    const Pattern& whole_;
    std::vector<int> inner_, outer_;  // Entries of the whole matrix: the block's own, and the others of its rows.
    std::vector<int> outer_rows_;
    std::unique_ptr<Coupled> coupled_;
    double slope_ = 0;
    int orientation_ = 0;
};

}  // namespace odec::runtime
