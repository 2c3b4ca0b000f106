#include "runtime/solvers/third_derivative_solver.hpp"

namespace odec::runtime {
namespace {

template <class Visit>
void for_row(const Pattern& pattern, std::size_t row, Visit visit) {
    for (int at = pattern.row_starts[row]; at < pattern.row_starts[row + 1]; ++at) visit(at, pattern.columns[at]);
}

void drop_undefined(double* values, std::size_t count) {
    for (double& value : std::span(values, count)) value = finite_or_zero(value);
}

}  // namespace

/// Calls add(column, value) for each term in a row of J + (J′ + J″)(I + J).
template <class Add>
void ThirdDerivativeSolver::for_terms(std::size_t row, const Shares& shares, Add add) const {
    const Pattern& first = jacobian_.compiled().patterns[0];
    const Pattern& higher = derivative_jacobians_.compiled().patterns[0];
    const auto add_first = [&](std::size_t from, double weight) {
        for_row(first, from, [&](int at, int column) { add(column, weight * entries_[at]); });
    };
    const auto add_higher = [&](std::size_t from, double weight) {
        for_row(higher, from, [&](int at, int column) {
            const double value = derivative_entries_[at];
            if (column >= static_cast<int>(n_))
                return add(column + static_cast<int>(first.size() - n_), weight * value);
            add(column, shares.own * weight * value);
            if (shares.slope != 0) add_first(column, shares.slope * weight * value);
        });
    };
    if (row >= first.size()) return add_higher(2 * n_ + row - first.size(), 1);
    if (row >= n_) return add_first(row, 1);
    add_first(row, shares.first);
    add_higher(row, shares.second);
    add_higher(n_ + row, shares.third);
}

std::size_t ThirdDerivativeSolver::unknowns() const {
    return jacobian_.compiled().patterns[0].size() + derivative_jacobians_.compiled().patterns[0].size() - 2 * n_;
}

Pattern ThirdDerivativeSolver::newton_pattern(bool is_hybrid) const {
    Pattern result;
    std::vector<std::size_t> last_row(unknowns(), unknowns());
    for (std::size_t row = 0; row < last_row.size(); ++row) {
        for_terms(row, {.slope = is_hybrid ? 1.0 : 0.0}, [&](int column, double) {
            if (std::exchange(last_row[column], row) != row) result.columns.push_back(column);
        });
        std::sort(result.columns.begin() + result.row_starts.back(), result.columns.end());
        result.row_starts.push_back(static_cast<int>(result.columns.size()));
    }
    return result;
}

ThirdDerivativeSolver::ThirdDerivativeSolver(Problem& problem, const Tolerance& tolerance, bool allows_hybrid)
    : problem_(problem),
      tolerance_(tolerance),
      n_(problem.size),
      derivatives_(problem.kernel(KernelKind::Derivatives)),
      jacobian_(problem.kernel(
          {.kind = KernelKind::Jacobian, .insists = true, .with_tangents = true, .differentiates_constraints = true})),
      derivative_jacobians_(problem.kernel(KernelKind::DerivativeJacobians)),
      entries_(jacobian_.compiled().patterns[0].columns.size()),
      derivative_entries_(derivative_jacobians_.compiled().patterns[0].columns.size()),
      pattern_(newton_pattern(allows_hybrid)),
      // A cubic in J is too ill-conditioned to iterate on.
      linear_(make_linear_solver(pattern_, n_, Iterating::Never)),
      matrix_(pattern_.columns.size()),
      row_(pattern_.size()),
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

    const Shares shares{h * formula.beta[0], h * h * formula.phi, h * h * h * formula.gamma,
                        is_hybrid ? formula.alpha[0] : 1, is_hybrid ? h * formula.alpha_slope : 0};
    for (std::size_t i = 0; i < pattern_.size(); ++i) {
        for_terms(i, shares, [&](int column, double value) { row_[column] += value; });
        for_row(pattern_, i, [&](int at, int column) { matrix_[at] = std::exchange(row_[column], 0); });
    }
    tolerance_.weights(x, weights_.data());
    return linear_->factor(matrix_.data(), 1, weights_.data());
}

bool ThirdDerivativeSolver::is_near_step(const History& past, const Step& step, const double* x) const {
    const double* start = past.x(step.from);
    for (std::size_t i = 0; i < n_; ++i) {
        const double size = std::max({std::abs(x[i]), std::abs(start[i]), std::abs(step.h * past.f(step.from)[i])});
        if (std::abs(off_step_[i] - (x[i] + start[i]) / 2) > widest_off_step * (size + tolerance_.floor(i)))
            return false;
    }
    return true;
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
        linear_->solve(change_.data(), {});
        add_scaled(x, 1, change_.data(), n_);
        const double size = tolerance_.norm(change_.data(), start, x);
        if (!(size < infinity)) return false;
        const double rate = iteration == 0 ? 1 : size / before;
        // Rounding in f″ grows with the cube of the stiffness, and sets a floor.
        const bool is_at_floor = iteration > 0 && is_stale && rate > 0.5 && size <= 1e6;
        if (size * std::min(rate, 1.0) <= accuracy || is_at_floor) return !is_hybrid || is_near_step(past, step, x);
        // The equation has other roots, which an iteration may find if it is slow, or still far off after one pass.
        const bool is_far = size * tolerance_.relative() > 1e-2;
        has_wandered_ = has_wandered_ || (iteration > 0 && (is_far || (rate > 0.3 && size > 1e6)));
        is_stale = iteration == 0 ? size > 1e3 : rate > 0.02;
        before = size;
    }
    return false;
}

}  // namespace odec::runtime
