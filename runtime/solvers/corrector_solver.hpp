// The new point of an implicit linear formula, by the model's own kernel where there is one.
#pragma once

#include "runtime/problem/frame.hpp"
#include "runtime/problem/tolerance.hpp"
#include "runtime/solvers/implicit_solver.hpp"

namespace odec::runtime {

/// Solves x = known + γ f(t, x), or corrects the predicted point once. All its vectors are padded.
class CorrectorSolver {
public:
    struct Step {
        double t;
        double gamma;
        double steady_gamma = 0;  ///< That the next steps will have, and so the one to factor for.
        double accuracy = 0;      ///< In tolerances.
    };

    /// An explicit formula has no mode, and uses only the vectors.
    CorrectorSolver(Problem& problem, const Tolerance& tolerance, std::optional<Corrector> mode,
                    bool expects_stiffness);

    void reset() { general_.reset(); }
    void prepare() {
        if (mode_ == Corrector::Converge) general_.prepare();
    }
    [[nodiscard]] bool is_compiled() const { return kernel_ != nullptr; }

    [[nodiscard]] double* predicted() { return layout_.predicted.in(arguments_.data()); }
    [[nodiscard]] double* known() { return layout_.known.in(arguments_.data()); }
    [[nodiscard]] double* next() { return layout_.next.in(results_.data()); }
    [[nodiscard]] double* rate() { return layout_.rate.in(results_.data()); }
    /// A measure of what the iteration left undone.
    [[nodiscard]] double* change() { return layout_.change.in(results_.data()); }
    /// So that next() and rate() stay as they are through the following step.
    void keep_results() { results_.swap(kept_); }

    /// False if that failed.
    [[gnu::always_inline]] bool solve(const Step& step) {
        if (kernel_ == nullptr) return solve_generally(step);
        clock_[layout_.t] = step.t;
        clock_[layout_.gamma] = step.gamma;
        (*kernel_)(clock_.data(), arguments_.data(), nullptr, results_.data());
        problem_.stats.rhs_evals += 2;
        problem_.stats.jacobian_evals += mode_ == Corrector::Converge ? 1 : 0;
        return true;
    }

    /// For when change() is too large. It pivots, iterates for longer, and does without derivatives that do not exist.
    bool solve_generally(const Step& step);

private:
    Problem& problem_;
    const Tolerance& tolerance_;
    std::optional<Corrector> mode_;
    CorrectorLayout layout_;
    Kernel* kernel_;
    ImplicitSolver general_;
    ClockArray clock_;
    AlignedVector arguments_, results_, kept_;
    Vector work_;
};

}  // namespace odec::runtime
