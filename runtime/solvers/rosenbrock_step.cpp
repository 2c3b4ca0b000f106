#include "runtime/solvers/rosenbrock_step.hpp"

#include "runtime/formulas/rodas.hpp"

namespace odec::runtime {

RosenbrockStep::RosenbrockStep(Problem& problem, const Tolerance& tolerance)
    : problem_(problem),
      tolerance_(tolerance),
      layout_(problem.size),
      jacobian_(problem),
      matrix_(jacobian_),
      time_derivative_(problem.kernel(KernelKind::TimeDerivative)),
      weights_(problem.size),
      drift_(problem.size),
      stages_(rodas::stages * problem.size),
      point_(problem.size),
      work_(problem.size) {}

/// The stages' matrix is M / (γh) − J.
bool RosenbrockStep::solve(double h, double* right) {
    // In tolerances. No iteration makes up for a stage's error, and later stages multiply it by up to some hundreds.
    constexpr double accuracy = 1e-4;
    for (std::size_t i = 0; i < problem_.info.first_unknown(); ++i) right[i] *= rodas::gamma * h;
    return matrix_.solve(right, {weights_.data(), accuracy});
}

void RosenbrockStep::take(double t, double h, const double* x, double* results) {
    const std::size_t n = layout_.n;
    const std::size_t with_mass = problem_.info.first_unknown();
    const auto right_side = [&](double time, const double* point, double* out) {
        with_mass < n ? problem_.residuals(time, point, out) : problem_.rates(time, point, out);
    };
    double& error = *layout_.error.in(results);
    error = infinity;
    jacobian_.evaluate(t, x);
    time_derivative_(t, x, drift_.data());
    tolerance_.weights(x, weights_.data());
    // Unlike Newton's method, the formula is only right with the exact Jacobian.
    const Vector& entries = jacobian_.entries();
    if (!all_finite(entries.data(), entries.size()) || !matrix_.factor(rodas::gamma * h, weights_.data())) return;

    double* next = layout_.next.in(results);
    for (int s = 0; s < rodas::stages; ++s) {
        if (s < rodas::tabled_points) {
            std::copy_n(x, n, next);
            for (int j = 0; j < s; ++j) add_scaled(next, rodas::a[s][j], stage(j), n);
        } else {
            add_scaled(next, 1, stage(s - 1), n);
        }
        right_side(t + rodas::c[s] * h, next, stage(s));
        add_scaled(stage(s), rodas::d[s] * h, drift_.data(), n);
        for (int j = 0; j < s; ++j) add_scaled(stage(s), rodas::g[s][j] / h, stage(j), with_mass);
        if (!solve(h, stage(s))) return;
    }
    const double* last = stage(rodas::stages - 1);
    add_scaled(next, 1, last, n);
    std::array<double*, 3> dense{};
    for (std::size_t row = 0; row < dense.size(); ++row) {
        dense[row] = layout_.dense[row].in(results);
        std::fill_n(dense[row], n, 0.0);
        for (int j = 0; j < rodas::stages; ++j) add_scaled(dense[row], rodas::dense[row][j], stage(j), n);
    }

    for (std::size_t i = 0; i < n; ++i)
        point_[i] = x[i] + rodas::dense_change(0.5, next[i] - x[i], dense[0][i], dense[1][i], dense[2][i]);
    right_side(t + h / 2, point_.data(), work_.data());
    for (std::size_t i = 0; i < with_mass; ++i)
        work_[i] -= rodas::dense_middle_slope(next[i] - x[i], dense[1][i], dense[2][i]) / h;
    if (!solve(h, work_.data())) return;
    const double residual = rodas::residual_fraction * tolerance_.norm(work_.data(), x, next);
    error = std::max(residual, tolerance_.norm(last, x, next));
}

}  // namespace odec::runtime
