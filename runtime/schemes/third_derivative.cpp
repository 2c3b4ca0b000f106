// TDHLM and TDMM.
#include <numbers>

#include "runtime/problem/spectral_radius.hpp"
#include "runtime/schemes/scheme.hpp"
#include "runtime/solvers/third_derivative_solver.hpp"

namespace odec::runtime {
namespace {

/// Error control alone would hold TDHLM below its island of instability for ever. This tries steps beyond it.
class IslandLeap {
public:
    IslandLeap(Problem& problem, const Tolerance& tolerance) : radius_(problem, tolerance) {}

    void reset() {
        radius_.reset();
        wait_ = steps_left_ = shortest_wait;
        step_before_leap_ = 0;
    }

    void accepted() {
        step_before_leap_ = 0;
        --steps_left_;
    }

    double adjust(const History& past, double proposal) {
        constexpr double near_shore = 1.2;
        constexpr double far_shore = 5.5;
        constexpr double landing = 9;
        if (step_before_leap_ != 0) return std::exchange(step_before_leap_, 0);
        if (steps_left_ > 0) return proposal;
        const double radius = radius_.estimate(past.time(), past.x(1));
        const bool is_held_up = proposal * radius > near_shore && proposal * radius < far_shore;
        wait_ = is_held_up ? std::min(2 * wait_, 64) : shortest_wait;
        steps_left_ = wait_;
        if (!is_held_up) return proposal;
        step_before_leap_ = proposal;
        return landing / radius;
    }

private:
    static constexpr int shortest_wait = 4;

    SpectralRadius radius_;
    int wait_ = shortest_wait;
    int steps_left_ = shortest_wait;
    double step_before_leap_ = 0;
};

class ThirdDerivative final : public Scheme {
public:
    ThirdDerivative(const Plan& plan, Problem& problem, const Tolerance& tolerance)
        : problem_(problem),
          tolerance_(tolerance),
          n_(problem.size),
          steps_(plan.method.digit),
          is_hybrid_(plan.method.family == Family::Tdhlm),
          solver_(problem, tolerance, is_hybrid_),
          leap_(problem, tolerance),
          radius_(problem, tolerance),
          error_(n_),
          old_(2 * n_),
          new_(2 * n_) {
        needs_ = {.points = steps_,
                  .capacity = std::max(steps_ + 1, 3),
                  .rates = true,
                  .holds_steps = false,
                  .can_retry = true};
    }

    void reset() override { leap_.reset(); }

    bool step(const History& past, double t, double h, Estimate* estimate) override {
        const Weights<double> nodes = past.nodes(h);
        const int steps = std::min(steps_, past.count());
        const auto formula = formula_for(steps, nodes);
        const ThirdDerivativeSolver::Step step{formula, is_hybrid_, 1, t, h};
        double* x = past.x(0);
        past.polynomial(std::min(past.count(), 4), h, x);
        std::copy_n(x, n_, error_.begin());
        if (!solver_.solve(past, step, estimate == nullptr, x)) return false;
        if (estimate == nullptr && solver_.has_wandered() && !is_near_guess(past, error_.data(), tolerance_))
            return false;
        problem_.rates(t + h, x, past.f(0));
        if (estimate != nullptr) *estimate = {estimate_error(past, step, nodes), steps + 3};
        return true;
    }

    bool retry(const History& past, double t, double h, const double* guess) override {
        std::copy_n(guess, n_, past.x(0));
        if (!solver_.solve(past, {formula_for(steps_, past.nodes(h)), is_hybrid_, 1, t, h}, true, past.x(0)))
            return false;
        problem_.rates(t + h, past.x(0), past.f(0));
        return !solver_.has_wandered() || is_near_guess(past, guess, tolerance_);
    }

    void accepted() override { leap_.accepted(); }

    double adjust(const History& past, double proposal) override {
        return is_hybrid_ ? leap_.adjust(past, proposal) : proposal;
    }

    /// Derivatives multiply a point's error by powers of hλ, so a stiff step is sampled by shorter TDMM steps.
    void describe(const History& past, Segment& segment) override {
        constexpr double max_hermite_stiffness = 3;
        radius_.reset();
        const double t = past.time() - past.last_step();
        if (std::abs(past.last_step()) * radius_.estimate(past.time(), past.x(1)) <= max_hermite_stiffness) {
            solver_.derivatives(t, past.x(2), old_.data());
            solver_.derivatives(past.time(), past.x(1), new_.data());
            return segment.fit({{{0, {past.x(2), past.f(2), old_.data(), &old_[n_]}},
                                 {1, {past.x(1), past.f(1), new_.data(), &new_[n_]}}}});
        }
        segment.fit({{{0, {past.x(2)}}, {1, {past.x(1)}}}});
        // Chebyshev's points, in an order that spreads them evenly however soon it ends.
        int fits = 0;
        for (const double sixteenths : {8, 4, 12, 6, 10, 2, 14, 7, 9, 3, 13, 5, 11, 1, 15}) {
            const double fraction = (1 - std::cos(std::numbers::pi * sixteenths / 16)) / 2;
            const double h = fraction * past.last_step();
            double* x = old_.data();
            const auto guess = [&] { past.polynomial(std::min(past.count(), 4), h - past.last_step(), x); };
            guess();
            const auto formula = tdmm<double>(std::min(steps_, past.count() - 1), past.nodes(h, 2));
            if (!solver_.solve(past, {formula, false, 2, t, h}, true, x)) guess();
            segment.add_point(fraction, x, error_.data());
            fits = tolerance_.norm(error_.data(), past.x(1), past.x(2)) <= 1 ? fits + 1 : 0;
            if (fits == 2) break;
        }
    }

private:
    [[nodiscard]] ThirdDerivativeFormula<double> formula_for(int steps, const Weights<double>& nodes) const {
        return is_hybrid_ ? tdhlm<double>(steps, nodes) : tdmm<double>(steps, nodes);
    }

    double estimate_error(const History& past, const ThirdDerivativeSolver::Step& step, const Weights<double>& nodes) {
        const auto better = comparison_formula<double>(step.formula.steps, nodes);
        const double h = step.h;
        solver_.derivatives(step.t, past.x(1), old_.data());
        solver_.derivatives(step.t + h, past.x(0), new_.data());
        for (std::size_t i = 0; i < n_; ++i) {
            const double higher =
                better.phi_new * new_[i] + better.phi_old * old_[i] + h * better.gamma_new * new_[n_ + i];
            error_[i] = (past.x(1)[i] - past.x(0)[i]) + h * h * higher;
        }
        for (int j = 0; j <= step.formula.steps; ++j) add_scaled(error_.data(), h * better.beta[j], past.f(j), n_);
        solver_.filter(step, error_.data());
        return tolerance_.norm(error_.data(), past.x(1), past.x(0));
    }

    Problem& problem_;
    const Tolerance& tolerance_;
    std::size_t n_;
    int steps_;
    bool is_hybrid_;
    ThirdDerivativeSolver solver_;
    IslandLeap leap_;
    SpectralRadius radius_;     // Not the leap's, since output must not change the steps.
    Vector error_, old_, new_;  // f′ and f″ at the two ends of a step.
};

}  // namespace

std::unique_ptr<Scheme> make_third_derivative(const Plan& plan, Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<ThirdDerivative>(plan, problem, tolerance);
}

}  // namespace odec::runtime
