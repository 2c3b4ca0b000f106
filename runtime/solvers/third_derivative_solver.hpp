// Newton's method for one fixed step of TDHLM or TDMM, with the exact Jacobians of f, f′ and f″.
#pragma once

#include "runtime/formulas/third_derivative.hpp"
#include "runtime/linear/solver.hpp"
#include "runtime/problem/tolerance.hpp"
#include "runtime/solvers/history.hpp"

namespace odec::runtime {

class ThirdDerivativeSolver {
public:
    struct Step {
        const ThirdDerivativeFormula<double>& formula;
        bool is_hybrid;  ///< The derivatives are taken in the middle of the step.
        int from;        ///< The point of the history that the step starts at.
        double t;
        double h;
    };

    ThirdDerivativeSolver(Problem& problem, const Tolerance& tolerance, bool allows_hybrid);

    void prepare() { linear_ = make_prepared_solver(pattern_, n_); }
    void reset() { linear_->reset(); }
    /// x holds a guess.
    bool solve(const History& past, const Step& step, double* x);
    /// Whether the last search was slow to settle, and so may have ended at another solution than the nearest.
    [[nodiscard]] bool has_wandered() const { return has_wandered_; }
    /// f′, then f″. Where one does not exist it counts as 0.
    void derivatives(double t, const double* x, double* out);

private:
    [[nodiscard]] bool is_near_step(const History& past, const Step& step, const double* x) const;
    /// Of the terms in Newton's matrix.
    struct Shares {
        double first, second, third;  ///< Of the Jacobians of f, f′ and f″.
        double own, slope;            ///< The off-step point changes by (own + slope · J) times the new point.
    };

    template <class Add>
    void for_terms(std::size_t row, const Shares& shares, Add add) const;
    [[nodiscard]] std::size_t unknowns() const;
    [[nodiscard]] Pattern newton_pattern(bool is_hybrid) const;
    bool factor(const Step& step, const double* x, const double* off_step);

    Problem& problem_;
    const Tolerance& tolerance_;
    std::size_t n_;
    Kernel& derivatives_;
    Kernel& jacobian_;
    Kernel& derivative_jacobians_;
    bool has_wandered_ = false;
    Vector entries_, derivative_entries_;
    Pattern pattern_;  // The states, the shared sums of f, and those of f′ and f″.
    std::unique_ptr<LinearSolver> linear_;
    Vector matrix_, row_;
    Vector known_, known_off_step_, off_step_, rates_, higher_, change_, weights_;
};

}  // namespace odec::runtime
