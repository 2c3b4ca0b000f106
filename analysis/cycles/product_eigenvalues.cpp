// Orthogonal iteration round the cycle (Lust, 2001) brings the factors to a periodic Schur form. It soon parts
// eigenvalues of unlike size, and those that it leaves together are safe to find from the product of their blocks.
#include "analysis/cycles/product_eigenvalues.hpp"

#include <Eigen/Eigenvalues>

namespace odec::cycles {
namespace {

using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// Replaces `basis` with Q, where factor · basis = Q · triangle. Givens's rotations serve a singular factor too.
void carry(const double* factor, Index n, RowMatrix& basis, double* triangle) {
    double* const q = basis.data();
    for (Index i = 0; i < n; ++i) {
        for (Index j = 0; j < n; ++j) {
            double sum = 0;
            for (Index k = 0; k < n; ++k) sum += factor[i * n + k] * q[k * n + j];
            triangle[i * n + j] = sum;
        }
    }
    for (Index at = 0; at < n * n; ++at) q[at] = at % (n + 1) == 0 ? 1 : 0;
    for (Index j = 0; j < n; ++j) {
        for (Index i = j + 1; i < n; ++i) {
            const double a = triangle[j * n + j];
            const double b = triangle[i * n + j];
            const double norm = std::sqrt(a * a + b * b);
            if (norm == 0) continue;
            const auto rotate = [c = a / norm, s = b / norm](double& x, double& y) {
                std::tie(x, y) = std::pair(c * x + s * y, c * y - s * x);
            };
            for (Index k = j; k < n; ++k) rotate(triangle[j * n + k], triangle[i * n + k]);
            for (Index k = 0; k < n; ++k) rotate(q[k * n + j], q[k * n + i]);
            triangle[i * n + j] = 0;
        }
    }
}

void add_cluster(const std::vector<double>& triangles, const RowMatrix& turn, Index first, Index size,
                 std::vector<Multiplier>& found) {
    constexpr double safe_range = 1e50;
    const Index n = turn.rows();
    RowMatrix product = RowMatrix::Identity(size, size);
    double log_scale = 0;
    for (std::size_t at = 0; at < triangles.size(); at += n * n) {
        const double* const block = &triangles[at + first * (n + 1)];
        double largest = 0;
        for (Index i = 0; i < size; ++i) {
            for (Index j = i; j < size; ++j) {
                double sum = 0;
                for (Index k = i; k <= j; ++k) sum += block[i * n + k] * product(k, j);
                product(i, j) = sum;
                largest = std::max(largest, std::abs(sum));
            }
        }
        if (largest == 0 || (largest < safe_range && largest > 1 / safe_range)) continue;
        product /= largest;
        log_scale += std::log(largest);
    }
    for (const std::complex<double> value :
         dense_eigenvalues(turn.block(first, first, size, size).lazyProduct(product))) {
        const double modulus = std::abs(value);
        found.push_back({modulus > 0 ? value / modulus : 1, log_scale + std::log(modulus)});
    }
}

}  // namespace

Eigen::VectorXcd dense_eigenvalues(const Matrix& matrix) {
    if (matrix.rows() == 1) return matrix.col(0);
    if (matrix.allFinite()) {
        const Eigen::EigenSolver<Matrix> solver(matrix, false);
        if (solver.info() == Eigen::Success) return solver.eigenvalues();
    }
    return Eigen::VectorXcd::Constant(matrix.rows(), equilibria::undefined);
}

std::vector<Multiplier> product_eigenvalues(const std::vector<double>& factors, Index size) {
    constexpr int most_sweeps = 12;
    constexpr double parted = 1e-11;
    constexpr double safe_log_ratio = 10;
    std::vector<double> triangles(factors.size());
    RowMatrix basis = RowMatrix::Identity(size, size);
    std::vector<Multiplier> found;
    for (int sweep = 0; sweep < most_sweeps; ++sweep) {
        const RowMatrix start = basis;
        for (std::size_t at = 0; at < factors.size(); at += size * size)
            carry(&factors[at], size, basis, &triangles[at]);
        const RowMatrix turn = start.transpose().lazyProduct(basis);
        found.clear();
        bool is_safe = true;
        for (Index first = 0, end = 1; end <= size; ++end) {
            if (end < size && turn.bottomLeftCorner(size - end, end).norm() > parted) continue;
            add_cluster(triangles, turn, first, end - first, found);
            const auto [least, most] =
                std::ranges::minmax(std::span(found).subspan(first), {}, &Multiplier::log_modulus);
            is_safe = is_safe && !(most.log_modulus - least.log_modulus > safe_log_ratio);
            first = end;
        }
        if (is_safe) break;
    }
    if (std::ranges::any_of(found, [](const Multiplier& one) { return std::isnan(one.log_modulus); }))
        return std::vector<Multiplier>(size, {1, equilibria::undefined});
    std::ranges::sort(found, std::greater(),
                      [](const Multiplier& one) { return std::pair(one.log_modulus, one.direction.imag()); });
    return found;
}

}  // namespace odec::cycles
