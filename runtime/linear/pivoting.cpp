// Dense and sparse LU with pivoting, by Eigen.
#include <Eigen/LU>
#include <Eigen/SparseLU>

#include "runtime/linear/solver.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {
namespace {

template <class Visit>
void for_entries(const Pattern& pattern, Visit visit) {
    for (int row = 0; row < static_cast<int>(pattern.size()); ++row) {
        for (int at = pattern.row_starts[row]; at < pattern.row_starts[row + 1]; ++at)
            visit(row, pattern.columns[at], at);
    }
}

/// The weights over the least of them, and far from overflow.
void scale_rows(const double* weights, Eigen::VectorXd& scales) {
    constexpr double widest_spread = 1e100;
    const Eigen::Map<const Eigen::VectorXd> given(weights, scales.size());
    scales = (given / given.minCoeff()).unaryExpr([](double ratio) {
        return ratio < widest_spread ? ratio : widest_spread;
    });
}

class DenseSolver final : public LinearSolver {
public:
    explicit DenseSolver(const Pattern& pattern)
        : pattern_(pattern),
          n_(static_cast<Eigen::Index>(pattern.size())),
          matrix_(n_, n_),
          lu_(n_),
          right_(n_),
          row_scales_(n_) {}

    bool factor(const double* entries, double scale, const double* weights) override {
        scale_rows(weights, row_scales_);
        matrix_.setIdentity();
        for_entries(pattern_,
                    [&](int row, int column, int at) { matrix_(row, column) -= scale * finite_or_zero(entries[at]); });
        lu_.compute(row_scales_.asDiagonal() * matrix_);
        return (lu_.matrixLU().diagonal().array() != 0).all();
    }

    void solve(double* x) override {
        Eigen::Map<Eigen::VectorXd> unknowns(x, n_);
        right_ = row_scales_.cwiseProduct(unknowns);
        unknowns = lu_.solve(right_);
    }

private:
    const Pattern& pattern_;
    Eigen::Index n_;
    Eigen::MatrixXd matrix_;
    Eigen::PartialPivLU<Eigen::MatrixXd> lu_;
    Eigen::VectorXd right_, row_scales_;
};

class SparseSolver final : public LinearSolver {
public:
    explicit SparseSolver(const Pattern& pattern)
        : n_(static_cast<int>(pattern.size())), matrix_(n_, n_), right_(n_), row_scales_(n_) {
        std::vector<Eigen::Triplet<double>> places;
        for_entries(pattern, [&](int row, int column, int) { places.emplace_back(row, column, 1); });
        for (int i = 0; i < n_; ++i) places.emplace_back(i, i, 1);
        matrix_.setFromTriplets(places.begin(), places.end());
        for (const auto& place : places) values_.push_back(&matrix_.coeffRef(place.row(), place.col()));
        // Keeping to the diagonal where it is not small keeps the fill that the ordering planned for.
        lu_.setPivotThreshold(0.01);
        lu_.analyzePattern(matrix_);
    }

    bool factor(const double* entries, double scale, const double* weights) override {
        scale_rows(weights, row_scales_);
        const std::size_t count = values_.size() - static_cast<std::size_t>(n_);
        matrix_.coeffs().setZero();
        for (std::size_t at = 0; at < count; ++at) *values_[at] = -scale * finite_or_zero(entries[at]);
        for (std::size_t at = count; at < values_.size(); ++at) *values_[at] += 1;
        for (Eigen::Index at = 0; at < matrix_.nonZeros(); ++at)
            matrix_.valuePtr()[at] *= row_scales_[matrix_.innerIndexPtr()[at]];
        lu_.factorize(matrix_);
        return lu_.info() == Eigen::Success;
    }

    void solve(double* x) override {
        Eigen::Map<Eigen::VectorXd> unknowns(x, n_);
        right_ = row_scales_.cwiseProduct(unknowns);
        unknowns = lu_.solve(right_);
    }

private:
    int n_;
    Eigen::SparseMatrix<double> matrix_;
    std::vector<double*> values_;  // Where each entry goes, then the diagonal.
    Eigen::SparseLU<Eigen::SparseMatrix<double>> lu_;
    Eigen::VectorXd right_, row_scales_;
};

}  // namespace

std::unique_ptr<LinearSolver> make_dense_solver(const Pattern& pattern) {
    return std::make_unique<DenseSolver>(pattern);
}

std::unique_ptr<LinearSolver> make_sparse_solver(const Pattern& pattern) {
    return std::make_unique<SparseSolver>(pattern);
}

}  // namespace odec::runtime
