#include "runtime/solvers/shifted_solver.hpp"

namespace odec::runtime {
namespace {

constexpr int above_diagonal = -1;
constexpr int below_diagonal = -2;

}  // namespace

ShiftedSolver::ShiftedSolver(Problem& problem, const Tolerance& tolerance, bool has_second_real, bool is_given_factors)
    : problem_(problem),
      tolerance_(tolerance),
      has_second_real_(has_second_real),
      factor_layout_(problem.size, 0),
      layout_(problem.size, 0),
      factor_(is_given_factors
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

void ShiftedSolver::prepare_general() {
    jacobian_ = &problem_.kernel(KernelKind::Jacobian);
    const Pattern& pattern = jacobian_->compiled().patterns[0];
    std::vector<std::pair<int, int>> entries;
    for (int row = 0; row < 2 * static_cast<int>(layout_.n); ++row) {
        const int part = row % 2;
        entries.assign(1, {row ^ 1, part == 0 ? above_diagonal : below_diagonal});
        for (int at = pattern.row_starts[row / 2]; at < pattern.row_starts[row / 2 + 1]; ++at)
            entries.emplace_back(2 * pattern.columns[at] + part, at);
        std::ranges::sort(entries);
        for (const auto& [column, source] : entries) {
            doubled_.columns.push_back(column);
            sources_.push_back(source);
        }
        doubled_.row_starts.push_back(static_cast<int>(sources_.size()));
    }
    first_ = make_linear_solver(pattern);
    if (has_second_real_) second_ = make_linear_solver(pattern);
    complex_ = make_linear_solver(doubled_);
    entries_.resize(pattern.columns.size());
    doubled_entries_.resize(sources_.size());
    weights_.resize(layout_.n);
    doubled_vector_.resize(2 * layout_.n);
}

/// The solvers factor I − scale · A, so each matrix is divided by its shift, or by the real part of that.
void ShiftedSolver::factor_generally(double t, const double* x, double h, const Shifts& shifts) {
    if (jacobian_ == nullptr) prepare_general();
    shifts_ = shifts;
    (*jacobian_)(t, x, entries_.data());
    tolerance_.weights(x, weights_.data());
    for (std::size_t at = 0; at < sources_.size(); ++at) {
        const int source = sources_[at];
        doubled_entries_[at] =
            source >= 0 ? h * entries_[source] : (source == above_diagonal ? 1 : -1) * shifts[ImaginaryPart];
    }
    for (std::size_t i = 0; i < doubled_vector_.size(); ++i) doubled_vector_[i] = weights_[i / 2];
    is_singular_ = !first_->factor(entries_.data(), h / shifts[FirstReal], weights_.data()) ||
                   (second_ && !second_->factor(entries_.data(), h / shifts[SecondReal], weights_.data())) ||
                   !complex_->factor(doubled_entries_.data(), 1 / shifts[RealPart], doubled_vector_.data());
}

void ShiftedSolver::solve_generally(bool solves_all) {
    const std::size_t n = layout_.n;
    const auto out = [&](ShiftRow row) { return layout_.solution[row].in(solution_.data()); };
    if (is_singular_) {
        std::fill_n(out(FirstReal), n, infinity);
        return;
    }
    const auto solve_real = [&](LinearSolver& solver, ShiftRow row) {
        std::fill_n(out(row), n, 0.0);
        add_scaled(out(row), 1 / shifts_[row], right(row), n);
        solver.solve(out(row));
    };
    solve_real(*first_, FirstReal);
    if (!solves_all) return;
    if (second_) solve_real(*second_, SecondReal);
    const double scale = 1 / shifts_[RealPart];
    for (std::size_t i = 0; i < n; ++i) {
        doubled_vector_[2 * i] = scale * right(RealPart)[i];
        doubled_vector_[2 * i + 1] = scale * right(ImaginaryPart)[i];
    }
    complex_->solve(doubled_vector_.data());
    for (std::size_t i = 0; i < n; ++i) {
        out(RealPart)[i] = doubled_vector_[2 * i];
        out(ImaginaryPart)[i] = doubled_vector_[2 * i + 1];
    }
}

}  // namespace odec::runtime
