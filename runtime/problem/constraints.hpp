// Solves a model's constraints for its unknowns. Between jumps they follow differential equations of their own: see
// compiler/lowering/constraints.hpp.
#pragma once

#include "runtime/problem/frame.hpp"
#include "runtime/problem/tolerance.hpp"

namespace odec::runtime {

class Constraints {
public:
    Constraints(Problem& problem, Tolerance& tolerance);

    /// From now on follow() aims at the residuals of this point, so that it moves nothing unless the model has changed.
    void hold(double t, const double* x);
    /// From now on it aims at 0.
    void release() { std::ranges::fill(target_, 0.0); }
    /// For a new run.
    void reset() {
        release();
        usual_step_ = 0;
    }
    /// Says whether it moved the unknowns. Throws Failure if it finds no solution.
    bool follow(double t, double* x);
    /// To the constraints themselves, from a point near them. If it fails it leaves x as it is, and says whether that
    /// will do.
    bool project(double t, double* x);
    [[noreturn]] void report_no_solution(double t, const double* x);

    /// Of a step that ended here: 1, or less if its drift has spoilt the other states.
    double sound_share(double t, const double* x);
    /// After each step: sets the damping for the next, and says whether x has drifted too far for that to mend.
    bool review(double t, const double* x, double step);
    /// After review(): whether the drift is a visible share of the constraints' terms.
    [[nodiscard]] bool is_far(const double* x) const;

private:
    void evaluate(double t, const double* x, const Vector& target);
    [[nodiscard]] double correction(std::size_t k) const { return results_[layout_.correction[k].offset]; }
    [[nodiscard]] double blur(std::size_t k) const {
        return finite_or_zero(std::abs(results_[layout_.blur[k].offset]));
    }
    [[nodiscard]] double correction_size(const double* x) const;
    bool solve(double t, double* x, const Vector& target);
    bool iterate(double t, double* x, const Vector& target);
    [[nodiscard]] double drift(const double* x) const;
    void allow_for_rounding(const double* x);

    Problem& problem_;
    Tolerance& tolerance_;
    ConstraintsLayout layout_;
    Kernel& kernel_;
    std::size_t first_;
    double usual_step_ = 0;
    Vector results_, target_, zeros_, guess_, from_, direction_, weights_;
};

}  // namespace odec::runtime
