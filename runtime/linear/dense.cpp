// Dense LU with pivoting, by Eigen.
#include <Eigen/LU>

#include "runtime/linear/pivots.hpp"
#include "runtime/linear/solver.hpp"

namespace odec::runtime {
namespace {

class DenseSolver final : public LinearSolver {
public:
    DenseSolver(const Pattern& pattern, const double* mass)
        : pattern_(pattern),
          mass_(mass),
          n_(static_cast<Eigen::Index>(pattern.size())),
          matrix_(n_, n_),
          lu_(n_),
          right_(n_),
          row_scales_(n_) {}

    bool factor(const double* entries, double scale, const double* weights) override {
        scale_rows(weights, row_scales_.data(), pattern_.size());
        matrix_.setIdentity();
        if (mass_ != nullptr) matrix_.diagonal() = Eigen::Map<const Eigen::VectorXd>(mass_, n_);
        for_entries(pattern_,
                    [&](int row, int column, int at) { matrix_(row, column) -= scale * finite_or_zero(entries[at]); });
        lu_.compute(row_scales_.asDiagonal() * matrix_);
        return (lu_.matrixLU().diagonal().array() != 0).all();
    }

    bool solve(double* x, const Accuracy& /*accuracy*/) override {
        // Eigen 5's own solve() allocates.
        for (Eigen::Index i = 0; i < n_; ++i) right_[lu_.permutationP().indices()[i]] = row_scales_[i] * x[i];
        lu_.matrixLU().triangularView<Eigen::UnitLower>().solveInPlace(right_);
        lu_.matrixLU().triangularView<Eigen::Upper>().solveInPlace(right_);
        std::copy_n(right_.data(), n_, x);
        return true;
    }

    [[nodiscard]] int sign_of_determinant() const override {
        const bool is_odd = (lu_.matrixLU().diagonal().array() < 0).count() % 2 != 0;
        return static_cast<int>(lu_.permutationP().determinant()) * (is_odd ? -1 : 1);
    }

private:
    const Pattern& pattern_;
    const double* mass_;
    Eigen::Index n_;
    Eigen::MatrixXd matrix_;
    Eigen::PartialPivLU<Eigen::MatrixXd> lu_;
    Eigen::VectorXd right_, row_scales_;
};

}  // namespace

std::unique_ptr<LinearSolver> make_dense_solver(const Pattern& pattern, const double* mass) {
    return std::make_unique<DenseSolver>(pattern, mass);
}

}  // namespace odec::runtime
