#include "runtime/solvers/third_derivative_solver.hpp"

namespace odec::runtime {
namespace {

template <class Visit>
void for_row(const Pattern& pattern, std::size_t row, Visit visit) {
    for (int at = pattern.row_starts[row]; at < pattern.row_starts[row + 1]; ++at) visit(at, pattern.columns[at]);
}

/// Where J + (J′ + J″)(I + J) can be non-zero; the last factor comes from the off-step point.
Pattern newton_pattern(const Pattern& first, const std::vector<Pattern>& higher, bool is_hybrid) {
    Pattern result;
    std::vector<std::size_t> last_row(first.size(), first.size());
    for (std::size_t row = 0; row < first.size(); ++row) {
        const auto add = [&](int, int column) {
            if (std::exchange(last_row[column], row) != row) result.columns.push_back(column);
        };
        for_row(first, row, add);
        for (const Pattern& pattern : higher) {
            for_row(pattern, row, [&](int at, int column) {
                add(at, column);
                if (is_hybrid) for_row(first, column, add);
            });
        }
        std::sort(result.columns.begin() + result.row_starts.back(), result.columns.end());
        result.row_starts.push_back(static_cast<int>(result.columns.size()));
    }
    return result;
}

void drop_undefined(double* values, std::size_t count) {
    for (double& value : std::span(values, count)) value = finite_or_zero(value);
}

}  // namespace

ThirdDerivativeSolver::ThirdDerivativeSolver(Problem& problem, const Tolerance& tolerance, bool allows_hybrid)
    : problem_(problem),
      tolerance_(tolerance),
      n_(problem.size),
      derivatives_(problem.kernel(KernelKind::Derivatives)),
      jacobian_(problem.kernel(KernelKind::Jacobian)),
      derivative_jacobians_(problem.kernel(KernelKind::DerivativeJacobians)),
      pattern_(
          newton_pattern(jacobian_.compiled().patterns[0], derivative_jacobians_.compiled().patterns, allows_hybrid)),
      linear_(make_linear_solver(pattern_)),
      entries_(jacobian_.compiled().patterns[0].columns.size()),
      derivative_entries_(derivative_jacobians_.compiled().patterns[0].columns.size() +
                          derivative_jacobians_.compiled().patterns[1].columns.size()),
      matrix_(pattern_.columns.size()),
      row_(n_),
      known_(n_),
      known_off_step_(n_),
      off_step_(n_),
      rates_(n_),
      higher_(2 * n_),
      change_(n_),
      weights_(n_) {}

void ThirdDerivativeSolver::derivatives(double t, const double* x, double* out) {
    derivatives_(t, x, out);
    drop_undefined(out, 2 * n_);
}

bool ThirdDerivativeSolver::factor(const Step& step, const double* x, const double* off_step) {
    const auto& [formula, is_hybrid, from, t, h] = step;
    ++problem_.stats.jacobian_evals;
    jacobian_(t + h, x, entries_.data());
    derivative_jacobians_(t + (is_hybrid ? h / 2 : h), off_step, derivative_entries_.data());
    drop_undefined(entries_.data(), entries_.size());
    drop_undefined(derivative_entries_.data(), derivative_entries_.size());

    const Pattern& first = jacobian_.compiled().patterns[0];
    const std::vector<Pattern>& higher = derivative_jacobians_.compiled().patterns;
    const double own_share = is_hybrid ? step.formula.alpha[0] : 1;
    const double slope_share = is_hybrid ? step.h * step.formula.alpha_slope : 0;
    for (std::size_t i = 0; i < n_; ++i) {
        const auto add_first = [&](std::size_t row, double weight) {
            for_row(first, row, [&](int at, int column) { row_[column] += weight * entries_[at]; });
        };
        const auto add_higher = [&](const Pattern& pattern, const double* values, double weight) {
            for_row(pattern, i, [&](int at, int column) {
                row_[column] += own_share * weight * values[at];
                if (slope_share != 0) add_first(column, slope_share * weight * values[at]);
            });
        };
        add_first(i, h * formula.beta[0]);
        add_higher(higher[0], derivative_entries_.data(), h * h * formula.phi);
        add_higher(higher[1], derivative_entries_.data() + higher[0].columns.size(), h * h * h * formula.gamma);
        for_row(pattern_, i, [&](int at, int column) { matrix_[at] = std::exchange(row_[column], 0); });
    }
    tolerance_.weights(x, weights_.data());
    return linear_->factor(matrix_.data(), 1, weights_.data());
}

bool ThirdDerivativeSolver::solve(const History& past, const Step& step, double* x) {
    constexpr double accuracy = 0.01;
    constexpr int max_iterations = 60;
    const auto& [formula, is_hybrid, from, t, h] = step;
    const double* start = past.x(from);
    std::ranges::fill(known_, 0.0);
    std::copy_n(start, n_, known_off_step_.begin());
    for (int j = formula.steps; j > 0; --j) {
        add_scaled(known_.data(), h * formula.beta[j], past.f(from + j - 1), n_);
        if (j > 1) add_difference(known_off_step_.data(), formula.alpha[j], past.x(from + j - 1), start, n_);
    }

    double before = infinity;
    bool is_stale = true;
    has_wandered_ = false;
    for (int iteration = 0; iteration < max_iterations; ++iteration) {
        problem_.rates(t + h, x, rates_.data());
        if (is_hybrid) {
            off_step_ = known_off_step_;
            add_difference(off_step_.data(), formula.alpha[0], x, start, n_);
            add_scaled(off_step_.data(), h * formula.alpha_slope, rates_.data(), n_);
        }
        const double* point = is_hybrid ? off_step_.data() : x;
        derivatives(t + (is_hybrid ? h / 2 : h), point, higher_.data());
        if (is_stale && !factor(step, x, point)) return false;
        for (std::size_t i = 0; i < n_; ++i) {
            const double terms =
                formula.beta[0] * rates_[i] + h * (formula.phi * higher_[i] + h * formula.gamma * higher_[n_ + i]);
            change_[i] = (start[i] - x[i]) + (known_[i] + h * terms);
        }
        linear_->solve(change_.data());
        add_scaled(x, 1, change_.data(), n_);
        const double size = tolerance_.norm(change_.data(), start, x);
        if (!(size < infinity)) return false;
        const double rate = iteration == 0 ? 1 : size / before;
        // Rounding in f″ grows with the cube of the stiffness, and sets a floor.
        const bool is_at_floor = iteration > 0 && is_stale && rate > 0.5 && size <= 1e6;
        if (size * std::min(rate, 1.0) <= accuracy || is_at_floor) return true;
        has_wandered_ = has_wandered_ || (iteration > 0 && rate > 0.3 && size > 1e6);
        is_stale = iteration == 0 ? size > 1e3 : rate > 0.02;
        before = size;
    }
    return false;
}

}  // namespace odec::runtime
