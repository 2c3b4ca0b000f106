#include "analysis/steady/algebra.hpp"

#include <random>

#include "runtime/linear/solver.hpp"

namespace odec::equilibria {

Sparse assemble(Index rows, Index columns, const Entries& entries) {
    Sparse matrix(rows, columns);
    matrix.setFromTriplets(entries.begin(), entries.end());
    return matrix;
}

Entries entries_of(const Sparse& matrix) {
    Entries entries;
    entries.reserve(matrix.nonZeros());
    for (Index column = 0; column < matrix.cols(); ++column) {
        for (Sparse::InnerIterator at(matrix, column); at; ++at) entries.emplace_back(at.row(), column, at.value());
    }
    return entries;
}

Vector relative(const Vector& v, const Vector& sizes) {
    return (sizes.array() == 0).select(0.0, v.array().abs() / sizes.array());
}

Vector scattered(Index size, unsigned seed) {
    std::mt19937 random(seed);
    Vector numbers(size);
    for (double& number : numbers) number = 2 * static_cast<double>(random()) / std::mt19937::max() - 1;
    return numbers;
}

/// The runtime's solvers factor mass − scale·A, which is A itself with no mass and a scale of −1.
struct Lu::Factors {
    explicit Factors(const Sparse& matrix) : mass(Vector::Zero(matrix.rows())) {
        const Sparse by_rows = matrix.transpose();
        pattern.row_starts.assign(by_rows.outerIndexPtr(), by_rows.outerIndexPtr() + by_rows.cols() + 1);
        pattern.columns.assign(by_rows.innerIndexPtr(), by_rows.innerIndexPtr() + by_rows.nonZeros());
        entries.assign(by_rows.valuePtr(), by_rows.valuePtr() + by_rows.nonZeros());
        solver = matrix.rows() <= always_dense ? runtime::make_dense_solver(pattern, mass.data())
                                               : runtime::make_pivoting_solver(pattern, mass.data());
        if (!solver) throw std::bad_alloc();
        const Vector weights = Vector::Ones(matrix.rows());
        is_regular = matrix.rows() == 0 || solver->factor(entries.data(), -1, weights.data());
    }

    [[nodiscard]] Vector solve(Vector right) const {
        if (right.size() > 0) solver->solve(right.data(), {});
        return right;
    }

    static constexpr Index always_dense = 60;
    runtime::Pattern pattern;
    std::vector<double> entries;
    Vector mass;
    std::unique_ptr<runtime::LinearSolver> solver;
    bool is_regular = false;
};

Lu::Lu(const Sparse& matrix, const Vector& sizes) {
    const Index n = matrix.rows();
    const Sparse magnitudes = matrix.cwiseAbs();
    const Vector weighted = magnitudes * sizes.head(n);
    const Vector plain = magnitudes * Vector::Ones(n);
    // The floor keeps a row whose unknowns are all tiny from overflowing.
    row_scales_ = (weighted.array() > 0).select(weighted.cwiseMax(1e-100 * plain), plain).cwiseInverse();
    if (!plain.allFinite() || !row_scales_.allFinite()) return;
    scaled_ = row_scales_.asDiagonal() * matrix;
    factors_ = std::make_unique<Factors>(scaled_);
    if (!factors_->is_regular) factors_.reset();
}

Lu::~Lu() = default;

std::optional<Vector> Lu::solve(const Vector& right) const {
    if (!factors_) return std::nullopt;
    const Vector scaled = row_scales_.cwiseProduct(right);
    Vector x = factors_->solve(scaled);
    // One refinement makes small unknowns accurate beside large ones (Skeel, 1980).
    x += factors_->solve(scaled - scaled_ * x);
    return x.allFinite() ? std::optional(std::move(x)) : std::nullopt;
}

std::optional<Vector> Lu::spread(const Vector& errors) const {
    // Errors of one sign may happen to cancel.
    const auto alike = solve(errors);
    // Seeding the generator takes longer than a small solve.
    static const Vector first_signs = scattered(64, 1);
    const Index n = errors.size();
    const auto mixed =
        solve(errors.cwiseProduct(n <= first_signs.size() ? Vector(first_signs.head(n)) : scattered(n, 1)));
    if (!alike || !mixed) return std::nullopt;
    return alike->cwiseAbs().cwiseMax(mixed->cwiseAbs());
}

}  // namespace odec::equilibria
