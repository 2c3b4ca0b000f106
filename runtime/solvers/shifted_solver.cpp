#include "runtime/solvers/shifted_solver.hpp"

#include "runtime/numerics/products.hpp"

namespace odec::runtime {
namespace {

// In tolerances, for an iterative solver. Newton's method stops at some fifty times this.
constexpr double linear_accuracy = 1e-3;

}  // namespace

ShiftedSolver::ShiftedSolver(Problem& problem, const Tolerance& tolerance, bool has_second_real, bool is_given_factors)
    : problem_(problem),
      tolerance_(tolerance),
      has_second_real_(has_second_real),
      factor_layout_(problem.size, 0),
      layout_(problem.size, 0),
      factor_(is_given_factors || problem.size > max_static_lu_size
                  ? nullptr
                  : problem.find_kernel({.kind = KernelKind::ShiftedFactor, .is_hybrid = has_second_real})),
      right_(layout_.size(Array::State)),
      solution_(layout_.size(Array::Result)) {
    if (factor_ == nullptr && !is_given_factors) return;
    solve_first_ = &problem.kernel({.kind = KernelKind::ShiftedFilter, .is_hybrid = has_second_real});
    if (is_given_factors) return;
    factors_.resize(factor_->compiled().saved);
    solve_ = &problem.kernel({.kind = KernelKind::ShiftedSolve, .is_hybrid = has_second_real});
}

void ShiftedSolver::reset() {
    if (jacobian_) jacobian_->reset();
    for (NewtonMatrix* matrix : {first_.get(), second_.get(), complex_.get()}) {
        if (matrix != nullptr) matrix->reset();
    }
}

void ShiftedSolver::prepare() {
    if (!complex_) prepare_general();
    for (NewtonMatrix* matrix : {first_.get(), second_.get(), complex_.get()}) {
        if (matrix != nullptr) matrix->prepare();
    }
}

void ShiftedSolver::prepare_general() {
    weights_.resize(layout_.n);
    doubled_weights_.resize(2 * layout_.n);
    doubled_vector_.resize(2 * layout_.n);
    if (!jacobian_) jacobian_ = std::make_unique<Linearisation>(problem_, Linearisation::Form::Rates);
    first_ = std::make_unique<NewtonMatrix>(*jacobian_);
    if (has_second_real_) second_ = std::make_unique<NewtonMatrix>(*jacobian_);
    complex_ = std::make_unique<NewtonMatrix>(*jacobian_, true);
}

/// Each matrix is divided by its shift, or by the real part of that.
void ShiftedSolver::factor_generally(double t, const double* x, double h, const Shifts& shifts) {
    if (!complex_) prepare_general();
    shifts_ = shifts;
    jacobian_->evaluate(t, x);
    tolerance_.weights(x, weights_.data());
    for (std::size_t i = 0; i < doubled_weights_.size(); ++i) doubled_weights_[i] = weights_[i / 2];
    is_singular_ =
        !first_->factor(h / shifts[FirstReal], weights_.data()) ||
        (second_ && !second_->factor(h / shifts[SecondReal], weights_.data())) ||
        !complex_->factor(h / shifts[RealPart], doubled_weights_.data(), shifts[ImaginaryPart] / shifts[RealPart]);
}

void ShiftedSolver::solve_generally(bool solves_all) {
    const std::size_t n = layout_.n;
    const auto out = [&](ShiftRow row) { return layout_.solution[row].in(solution_.data()); };
    const auto solve_real = [&](NewtonMatrix& matrix, ShiftRow row) {
        set_scaled(out(row), 1 / shifts_[row], right(row), n);
        return matrix.solve(out(row), {weights_.data(), linear_accuracy});
    };
    const auto solve_complex = [&] {
        const double scale = 1 / shifts_[RealPart];
        for (std::size_t i = 0; i < n; ++i) {
            doubled_vector_[2 * i] = scale * right(RealPart)[i];
            doubled_vector_[2 * i + 1] = scale * right(ImaginaryPart)[i];
        }
        if (!complex_->solve(doubled_vector_.data(), {doubled_weights_.data(), linear_accuracy})) return false;
        for (std::size_t i = 0; i < n; ++i) {
            out(RealPart)[i] = doubled_vector_[2 * i];
            out(ImaginaryPart)[i] = doubled_vector_[2 * i + 1];
        }
        return true;
    };
    const bool is_solved = !is_singular_ && solve_real(*first_, FirstReal) &&
                           (!solves_all || ((!second_ || solve_real(*second_, SecondReal)) && solve_complex()));
    if (!is_solved) std::fill_n(out(FirstReal), n, infinity);
}

}  // namespace odec::runtime
