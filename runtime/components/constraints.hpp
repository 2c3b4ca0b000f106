// Solves a model's constraints for its unknowns. Between jumps they follow differential equations of their own: see
// compiler/lowering/constraints.hpp.
#pragma once

#include "runtime/monitors/component.hpp"
#include "runtime/problem/frame.hpp"

namespace odec::runtime {

class Constraints final : public Component {
public:
    struct State {
        double usual_step = 0;
        Vector blurs;  ///< How far the rounding of the constraints moved each unknown, at the last point.
    };

    Constraints(Problem& problem, const Tolerance& tolerance, State& state);

    void start(double t, const double* x) override;
    /// An unknown that is a small difference of large terms cannot be had more exactly than they are.
    void propose_atol(const Tolerance& tolerance, const double* x, std::span<double> atol) override;
    /// Error control cannot see the drift from a constraint that has no finite derivative.
    Verdict judge(Step& step) override;
    /// Sets the damping for the next step, and asks for a projection if x has drifted too far for that to mend.
    Verdict arrive(Step& step) override;
    /// The point must be near the constraints.
    std::optional<Failure> project(double t, double* x) override;
    /// Within an instant the residuals are held, so that only a change of the model moves the unknowns.
    void begin_instant(double t, const double* x, bool is_by_host) override;
    bool settle(double t, double* x) override;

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
    [[nodiscard]] double drift(const double* x, std::span<const double> atol) const;
    double drift_after_step(double t, const double* x);
    void note_blurs();
    void find_atol(const Tolerance& tolerance, const double* x, std::span<double> atol) const;
    Failure no_solution(double t, const double* x);

    Problem& problem_;
    const Tolerance& tolerance_;
    State& state_;
    ConstraintsLayout layout_;
    Kernel& kernel_;
    std::size_t first_;
    Vector results_, target_, zeros_, guess_, from_, direction_, weights_, atol_;
};

}  // namespace odec::runtime
