#include "runtime/solvers/implicit_solver.hpp"

#include "runtime/problem/unknowns.hpp"

namespace odec::runtime {
namespace {

constexpr int max_age = 20;
constexpr double max_gamma_drift = 0.15;
// Of the error allowed to Newton's method, an iterative linear solver may leave this much.
constexpr double linear_fraction = 0.1;

[[gnu::always_inline]] inline void form_residual(double* __restrict rates, double gamma, const double* known,
                                                 const double* x, std::size_t n) {
    for (std::size_t i = 0; i < n; ++i) rates[i] = (known[i] - x[i]) + gamma * rates[i];
}

[[gnu::always_inline]] inline double apply_change(const double* from, double* to, const double* change,
                                                  const double* weights, std::size_t n) {
    for (std::size_t i = 0; i < n; ++i) to[i] = from[i] + change[i];
    return weighted_norm(change, weights, n);
}

}  // namespace

double ImplicitSolver::gamma_to_factor(const Equation& equation) {
    return std::abs(equation.gamma / equation.steady_gamma - 1) < 2 * max_gamma_drift ? equation.steady_gamma
                                                                                      : equation.gamma;
}

ImplicitSolver::ImplicitSolver(Problem& problem, bool expects_stiffness)
    : problem_(problem), expects_stiffness_(expects_stiffness || problem.info.unknowns > 0), change_(problem.size) {
    reset();
}

void ImplicitSolver::reset() {
    uses_newton_ = expects_stiffness_;
    factored_gamma_ = 0;
    if (!matrix_) return;
    jacobian_->reset();
    matrix_->reset();
}

NewtonMatrix& ImplicitSolver::matrix() {
    if (!matrix_) {
        jacobian_ = std::make_unique<Linearisation>(problem_);
        matrix_ = std::make_unique<NewtonMatrix>(*jacobian_);
    }
    return *matrix_;
}

bool ImplicitSolver::refresh(const Equation& equation, const double* x, double gamma) {
    NewtonMatrix& newton = matrix();
    ++problem_.stats.jacobian_evals;
    // Lest an interruption leave half a factorisation in use.
    factored_gamma_ = 0;
    jacobian_->evaluate(equation.t, x);
    uses_newton_ = true;
    age_ = 0;
    rate_ = 1;
    factored_gamma_ = newton.factor(gamma, equation.weights) ? gamma : 0;
    return factored_gamma_ != 0;
}

double ImplicitSolver::correct(const Equation& equation, const double* from, double* to, bool is_persistent) {
    const std::size_t n = uses_newton_ ? problem_.own : problem_.size;
    uses_newton_ ? problem_.residuals(equation.t, from, change_.data())
                 : problem_.rates(equation.t, from, change_.data());
    const std::size_t equations = n - problem_.info.unknowns;
    dispatch<form_residual>(change_.data(), equation.gamma, equation.known, from, equations);
    const Accuracy accuracy{equation.weights, linear_fraction * equation.accuracy, is_persistent};
    if (uses_newton_ && !matrix_->solve_block(change_.data(), accuracy)) return infinity;
    return dispatch<apply_change>(from, to, change_.data(), equation.weights, n);
}

bool ImplicitSolver::correct_tangents(const Equation& equation, bool is_persistent) {
    const std::size_t size = problem_.own * field_->width();
    field_->apply(tangents_.data(), changes_.data());
    dispatch<form_residual>(changes_.data(), equation.gamma, known_.data(), tangents_.data(), size);
    const Accuracy accuracy{equation.weights, linear_fraction * equation.accuracy, is_persistent};
    if (!matrix_->solve_rows(changes_.data(), field_->width(), accuracy)) return false;
    add_scaled(tangents_.data(), 1, changes_.data(), size);
    return true;
}

/// Once the own states are solved. With new factors, one correction of the tangents is exact.
bool ImplicitSolver::finish(const Equation& equation, const double* guess, double* x, bool is_persistent) {
    constexpr int max_iterations = 4;
    const std::size_t own = problem_.own;
    if (own == problem_.size || !uses_newton_) return true;
    if (field_ == nullptr) {
        field_ = &problem_.tangent_field();
        tangents_ = known_ = changes_ = field_->make_rows();
    }
    field_->evaluate(equation.t, x);
    field_->to_rows(guess + own, tangents_.data());
    field_->to_rows(equation.known + own, known_.data());
    bool has_converged = false;
    double before = 0;
    for (int iteration = 0; iteration < max_iterations && !has_converged && !matrix_->is_quick_to_factor();
         ++iteration) {
        if (!correct_tangents(equation, is_persistent)) break;
        field_->from_rows(changes_.data(), &change_[own]);
        const double size = weighted_norm(&change_[own], equation.weights + own, problem_.size - own);
        has_converged = size * (iteration == 0 ? 1 : std::min(1.0, size / before)) <= equation.accuracy;
        if (iteration > 0 && !(size < before)) break;
        before = size;
    }
    if (!has_converged) {
        if (!matrix_->is_quick_to_factor()) field_->to_rows(guess + own, tangents_.data());
        const double rate = rate_;
        if (!refresh(equation, x, equation.gamma) || !correct_tangents(equation, is_persistent)) return false;
        // The next step's iteration starts with a matrix that is at least as good.
        rate_ = rate;
    }
    field_->from_rows(tangents_.data(), x + own);
    return true;
}

bool ImplicitSolver::iterate(const Equation& equation, const double* guess, double* x) {
    const int max_iterations = uses_newton_ ? 5 : 12;
    const double slowest = uses_newton_ ? 0.7 : 0.25;
    rate_ = uses_newton_ ? std::max(rate_, std::abs(equation.gamma / factored_gamma_ - 1)) : 1;
    double before = 0;
    for (int iteration = 0; iteration < max_iterations; ++iteration) {
        const double size = correct(equation, iteration == 0 ? guess : x, x);
        if (!(size < infinity)) return false;
        if (iteration > 0) rate_ = std::max(uses_newton_ ? 0.1 * rate_ : 0, size / before);
        // Until it has been seen to contract, a small step of the simple iteration proves nothing.
        const bool is_proven = uses_newton_ || iteration > 0 || size == 0;
        if (is_proven && size * (uses_newton_ ? std::min(1.0, rate_) : rate_) <= equation.accuracy) return true;
        if (iteration > 0 && size > slowest * before) return size <= equation.accuracy;
        before = size;
    }
    return false;
}

/// An unknown that leaves a point where its constraint is flat has no useful Jacobian there.
const double* ImplicitSolver::with_unknowns_solved(double t, const double* guess, double* x) {
    std::copy_n(guess, problem_.size, x);
    if (problem_.info.unknowns > 0) problem_.unknowns().solve(t, x, Unknowns::effort_in_a_step);
    return x;
}

bool ImplicitSolver::solve(const Equation& equation, const double* guess, double* x) {
    const bool is_stale = uses_newton_ && (++age_ > max_age ||
                                           std::abs(factored_gamma_ / gamma_to_factor(equation) - 1) > max_gamma_drift);
    const auto iterate_from = [&](const double* from) { return refresh(equation, from) && iterate(equation, from, x); };
    const bool is_solved = (!is_stale && iterate(equation, guess, x)) || iterate_from(guess) ||
                           (problem_.info.unknowns > 0 && iterate_from(with_unknowns_solved(equation.t, guess, x)));
    return is_solved && finish(equation, guess, x);
}

bool ImplicitSolver::solve_persistently(const Equation& equation, const double* guess, double* x) {
    constexpr int max_iterations = 100;
    // Cancellation in f can keep the changes above the accuracy asked for.
    const double noise = 1e6 * equation.accuracy;
    with_unknowns_solved(equation.t, guess, x);
    double before = infinity;
    for (int iteration = 0; iteration < max_iterations && refresh(equation, x); ++iteration) {
        const double size = correct(equation, x, x, true);
        if (!(size < infinity)) return false;
        if (size <= equation.accuracy || (size <= noise && size > before / 2)) return finish(equation, x, x, true);
        before = size;
        double back = 0.5;
        for (; back > epsilon && !problem_.admits(equation.t, x); back /= 2)
            add_scaled(x, -back, change_.data(), problem_.own);
    }
    return false;
}

}  // namespace odec::runtime
