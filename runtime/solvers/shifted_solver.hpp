// Solves (z − h J) x = b for a few shifts z at once: one or two real ones, and a complex one.
#pragma once

#include "runtime/formulas/series_newton.hpp"
#include "runtime/problem/frame.hpp"
#include "runtime/problem/tolerance.hpp"
#include "runtime/solvers/newton_matrix.hpp"

namespace odec::runtime {

/// By the model's own LU where there is one, and otherwise by the general solvers.
class ShiftedSolver {
public:
    using Shifts = ByShift<double>;

    /// With `is_given_factors`, another kernel does the work, and only use_factors() and solve_first() are compiled.
    ShiftedSolver(Problem& problem, const Tolerance& tolerance, bool has_second_real, bool is_given_factors);

    void reset();
    void prepare();
    /// Padded.
    [[nodiscard]] double* right(int row) { return layout_.right[row].in(right_.data()); }
    [[nodiscard]] const double* solution(int row) const { return layout_.solution[row].in(solution_.data()); }

    /// With J taken at (t, x). If the matrix is singular, the solutions are not finite.
    [[gnu::always_inline]] void factor(double t, const double* x, double h, const Shifts& shifts,
                                       bool may_be_compiled) {
        ++problem_.stats.jacobian_evals;
        is_compiled_ = may_be_compiled && factor_ != nullptr;
        if (!is_compiled_) return factor_generally(t, x, h, shifts);
        clock_[factor_layout_.t] = t;
        clock_[factor_layout_.step] = h;
        for (std::size_t row = 0; row < shifts.size(); ++row) clock_[factor_layout_.shifts[row]] = shifts[row];
        (*factor_)(clock_.data(), x, nullptr, factors_.data());
        first_factors_ = factors_.data();
    }
    /// Of the first shift, for solve_first().
    void use_factors(const double* factors) {
        first_factors_ = factors;
        is_compiled_ = true;
    }
    /// The compiled LU neither pivots nor does without a derivative that does not exist.
    [[nodiscard]] bool is_compiled() const { return is_compiled_; }

    [[gnu::always_inline]] void solve() {
        if (!is_compiled_) return solve_generally(true);
        (*solve_)(nullptr, right_.data(), factors_.data(), solution_.data());
    }
    [[gnu::always_inline]] void solve_first() {
        if (!is_compiled_) return solve_generally(false);
        (*solve_first_)(nullptr, right_.data(), first_factors_, solution_.data());
    }

private:
    void prepare_general();
    void factor_generally(double t, const double* x, double h, const Shifts& shifts);
    void solve_generally(bool solves_all);

    Problem& problem_;
    const Tolerance& tolerance_;
    bool has_second_real_;
    ShiftedFactorLayout factor_layout_;
    ShiftedSolveLayout layout_;
    Kernel* factor_;
    Kernel* solve_ = nullptr;
    Kernel* solve_first_ = nullptr;
    const double* first_factors_ = nullptr;
    bool is_compiled_ = false;
    ClockArray clock_;
    AlignedVector factors_, right_, solution_;

    std::unique_ptr<Linearisation> jacobian_;
    std::unique_ptr<NewtonMatrix> first_, second_, complex_;
    Shifts shifts_{};
    bool is_singular_ = false;
    Vector weights_, doubled_weights_, doubled_vector_;
};

}  // namespace odec::runtime
