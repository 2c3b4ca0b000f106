#include "runtime/linear/gmres.hpp"

#include <utility>

#include "runtime/numerics/products.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::runtime {
namespace {

constexpr int usual_iteration_limit = 150;
constexpr int persistent_iterations = 3000;
// A whole cycle that leaves more than this fraction of the residual has stalled.
constexpr double stalled_fraction = 0.9;
// Of the solution. Newton's method makes up for the rest, as it does for the rounding of an LU.
constexpr double finest_fraction = 1e-12;

}  // namespace

Gmres::Gmres(std::size_t size)
    : n_(size),
      basis_(std::make_unique_for_overwrite<double[]>((max_basis + 1) * size)),
      right_(size),
      sizes_(size),
      work_(size),
      first_answer_(size),
      residual_(size) {}

bool Gmres::solve(LinearOperator& matrix, double* x, const Accuracy& accuracy) {
    matrix_ = &matrix;
    weights_ = accuracy.weights;
    iterations_ = 0;
    max_iterations_ = accuracy.is_persistent ? persistent_iterations : usual_iteration_limit;
    for (std::size_t i = 0; i < n_; ++i) {
        sizes_[i] = 1 / weights_[i];
        right_[i] = residual_[i] = std::exchange(x[i], 0.0);
    }
    precondition_residual();
    floor_ = finest_fraction * largest(residual_.data(), n_);
    if (!(floor_ < infinity) || !converge(x, accuracy.error / understatement_)) return false;
    return !needs_audit_ || audit(x, accuracy.error);
}

void Gmres::precondition_residual() {
    matrix_->precondition(residual_.data());
    multiply_each(residual_.data(), weights_, n_);
}

double Gmres::true_residual(const double* x) {
    matrix_->multiply(x, residual_.data());
    blend(residual_.data(), -1, 1, right_.data(), n_);
    return weighted_norm(residual_.data(), weights_, n_);
}

bool Gmres::audit(double* x, double allowed) {
    const double estimate = largest(residual_.data(), n_);
    // A right side of zero shows nothing.
    if (floor_ == 0) return true;
    std::copy_n(x, n_, first_answer_.begin());
    for (double before = infinity;;) {
        const double left = true_residual(x);
        if (left <= allowed) break;
        precondition_residual();
        const double size = largest(residual_.data(), n_);
        // Each round asks for half at least, so one that gains less has met the rounding of the product.
        if (size <= floor_ || (size > stalled_fraction * before && size <= allowed)) break;
        ++iterations_;
        if (iterations_ > max_iterations_ || !converge(x, 0.25 * size * allowed / left)) return false;
        before = size;
    }
    add_scaled(first_answer_.data(), -1, x, n_);
    const double error = weighted_norm(first_answer_.data(), weights_, n_);
    understatement_ = std::max({1.0, understatement_ / 2, error / std::max(estimate, floor_)});
    needs_audit_ = false;
    return true;
}

bool Gmres::converge(double* x, double goal) {
    goal = std::max(goal, floor_);
    for (double before = infinity; largest(residual_.data(), n_) > goal;) {
        const double length = cycle(x, goal);
        if (!(length < stalled_fraction * before) || iterations_ >= max_iterations_) return false;
        before = length;
    }
    if (!all_finite(residual_.data(), n_)) return false;
    // The preconditioned residual is itself a correction.
    for (std::size_t i = 0; i < n_; ++i) x[i] += sizes_[i] * residual_[i];
    return true;
}

/// Arnoldi's step, by modified Gram-Schmidt. Gives the length of the new vector before it was made a unit.
double Gmres::extend(int k, Column& column) {
    poll_interrupt();
    ++iterations_;
    double* next = basis(k + 1);
    const double* last = basis(k);
    for (std::size_t i = 0; i < n_; ++i) work_[i] = sizes_[i] * last[i];
    matrix_->multiply(work_.data(), next);
    matrix_->precondition(next);
    multiply_each(next, weights_, n_);
    for (int j = 0; j <= k; ++j) {
        column[j] = dot(next, basis(j), n_);
        add_scaled(next, -column[j], basis(j), n_);
    }
    const double length = std::sqrt(dot(next, next, n_));
    if (length > 0) set_scaled(next, 1 / length, next, n_);
    return length;
}

/// Improves x and its residual, and gives the Euclidean length of that.
double Gmres::cycle(double* x, double goal) {
    // In two stages, lest the squares overflow.
    const double size = largest(residual_.data(), n_);
    set_scaled(basis(0), 1 / size, residual_.data(), n_);
    const double length = std::sqrt(dot(basis(0), basis(0), n_));
    set_scaled(basis(0), 1 / length, basis(0), n_);

    Column right{size * length};
    Column cosines;
    Column sines;
    int count = 0;
    for (double left = size; left > goal && count < max_basis; ++count) {
        const int k = count;
        Column& column = triangle_[k];
        const double below = extend(k, column);
        for (int j = 0; j < k; ++j) {
            const double upper = cosines[j] * column[j] + sines[j] * column[j + 1];
            column[j + 1] = cosines[j] * column[j + 1] - sines[j] * column[j];
            column[j] = upper;
        }
        const double radius = std::hypot(column[k], below);
        cosines[k] = column[k] / radius;
        sines[k] = below / radius;
        column[k] = radius;
        right[k + 1] = -sines[k] * right[k];
        right[k] *= cosines[k];
        // The tolerance bounds the largest element, which needs the residual itself.
        blend(residual_.data(), sines[k] * sines[k], cosines[k] * right[k + 1], basis(k + 1), n_);
        left = largest(residual_.data(), n_);
    }

    for (int k = count - 1; k >= 0; --k) {
        right[k] /= triangle_[k][k];
        for (int j = 0; j < k; ++j) right[j] -= right[k] * triangle_[k][j];
        if (k == count - 1) {
            set_scaled(work_.data(), right[k], basis(k), n_);
        } else {
            add_scaled(work_.data(), right[k], basis(k), n_);
        }
    }
    for (std::size_t i = 0; i < n_; ++i) x[i] += sizes_[i] * work_[i];
    return std::abs(right[count]);
}

}  // namespace odec::runtime
