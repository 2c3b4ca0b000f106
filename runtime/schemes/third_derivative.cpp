// TDHLM and TDMM at a fixed step.
#include "runtime/problem/spectral_radius.hpp"
#include "runtime/schemes/scheme.hpp"
#include "runtime/schemes/tables.hpp"
#include "runtime/solvers/third_derivative_solver.hpp"

namespace odec::runtime {
namespace {

class ThirdDerivativeScheme final : public Scheme {
public:
    ThirdDerivativeScheme(const Plan& plan, Problem& problem, const Tolerance& tolerance)
        : problem_(problem),
          tolerance_(tolerance),
          n_(problem.size),
          steps_(plan.method.digit),
          is_hybrid_(plan.method.family == Family::Tdhlm),
          solver_(problem, tolerance, is_hybrid_),
          radius_(problem, tolerance),
          error_(n_),
          old_(2 * n_),
          new_(2 * n_) {
        needs_ = {.points = steps_,
                  .capacity = std::max(steps_, predictor_points) + 1,
                  .rates = true,
                  .can_retry = true,
                  .loop = fixed_scheme<double>(plan)};
    }

    void reset() override { solver_.reset(); }

    bool step(const History& past, double t, double h) override {
        const Weights<double> nodes = past.nodes(h);
        const auto formula = formula_for(steps_, nodes);
        const ThirdDerivativeSolver::Step step{formula, is_hybrid_, 1, t, h};
        double* x = past.x(0);
        past.polynomial(std::min(past.count(), predictor_points), h, x);
        std::copy_n(x, n_, error_.begin());
        if (!solver_.solve(past, step, x)) return false;
        if (solver_.has_wandered() && !is_near_guess(past, error_.data(), tolerance_)) return false;
        problem_.rates(t + h, x, past.f(0));
        return true;
    }

    bool retry(const History& past, double t, double h, const double* guess) override {
        std::copy_n(guess, n_, past.x(0));
        if (!solver_.solve(past, {formula_for(steps_, past.nodes(h)), is_hybrid_, 1, t, h}, past.x(0))) return false;
        problem_.rates(t + h, past.x(0), past.f(0));
        return !solver_.has_wandered() || is_near_guess(past, guess, tolerance_);
    }

    void prepare() override { solver_.prepare(); }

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
        sample_step(past, tolerance_, old_.data(), error_.data(), segment, [&](double h, double* x) {
            const auto guess = [&] {
                past.polynomial(std::min(past.count(), predictor_points), h - past.last_step(), x);
            };
            guess();
            const auto formula = tdmm<double>(std::min(steps_, past.count() - 1), past.nodes(h, 2));
            if (!solver_.solve(past, {formula, false, 2, t, h}, x)) guess();
        });
    }

private:
    static constexpr int predictor_points = third_derivative_predictor_points;

    [[nodiscard]] ThirdDerivativeFormula<double> formula_for(int steps, const Weights<double>& nodes) const {
        return is_hybrid_ ? tdhlm<double>(steps, nodes) : tdmm<double>(steps, nodes);
    }

    Problem& problem_;
    const Tolerance& tolerance_;
    std::size_t n_;
    int steps_;
    bool is_hybrid_;
    ThirdDerivativeSolver solver_;
    SpectralRadius radius_;
    Vector error_, old_, new_;  // f′ and f″ at the two ends of a step.
};

}  // namespace

std::unique_ptr<Scheme> make_third_derivative_scheme(const Plan& plan, Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<ThirdDerivativeScheme>(plan, problem, tolerance);
}

}  // namespace odec::runtime
