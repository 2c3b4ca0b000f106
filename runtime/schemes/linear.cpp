// Linear multistep formulas: LIL, Adams, BDF, Nyström, Milne and a user's own.
#include "runtime/formulas/linear.hpp"

#include <numeric>

#include "runtime/schemes/scheme.hpp"
#include "runtime/schemes/tables.hpp"
#include "runtime/solvers/implicit_solver.hpp"

namespace odec::runtime {
namespace {

using Coefficients = LinearFormula<double>;

double sum_of(const Weights<double>& weights) { return std::accumulate(weights.begin(), weights.end(), 0.0); }

/// Everything of a formula but its term in the new f.
void sum_past(const Coefficients& formula, const History& past, double h, double* out) {
    const std::size_t n = past.size();
    std::fill_n(out, n, 0.0);
    for (int j = formula.steps; j > 0; --j) {
        if (j > 1) add_difference(out, formula.a[j], past.x(j), past.x(1), n);
        add_scaled(out, h * formula.b[j], past.f(j), n);
    }
    // Only a user's formula that is not consistent has weights that add up to anything else.
    const double total = sum_of(formula.a);
    add_scaled(out, std::abs(total - 1) < 1e-7 ? 1 : total, past.x(1), n);
}

class LinearScheme final : public Scheme {
public:
    LinearScheme(const Plan& plan, Problem& problem, const Tolerance& tolerance)
        : problem_(problem),
          tolerance_(tolerance),
          n_(problem.size),
          family_(linear_family(plan.method.family)),
          digit_(plan.method.digit),
          mode_(plan.corrector),
          solver_(problem, false),
          predicted_(n_),
          known_(n_),
          weights_(n_),
          work_(n_) {
        const auto [rho, sigma] = plan.formula.value_or(Formula());
        const PredictorCorrector<double> formulas = linear_formulas<double>(plan, rho, sigma);
        corrector_ = formulas.corrector;
        predictor_ = formulas.predictor;
        is_explicit_ = corrector_.b[0] == 0;
        const int widest = std::max(corrector_.steps, predictor_.steps);
        const bool converges = !is_explicit_ && mode_ == Corrector::Converge;
        needs_ = {.points = converges ? corrector_.steps : widest,
                  .capacity = widest + 1,
                  .rates = true,
                  .any_grid = digit_ > 0,
                  .can_retry = converges,
                  .loop = fixed_scheme<double>(plan, rho, sigma)};
    }

    void reset() override { solver_.reset(); }

    bool step(const History& past, double t, double h) override {
        if (digit_ > 0) fit_to_grid(past, h);
        double* x = past.x(0);
        sum_past(corrector_, past, h, is_explicit_ ? x : known_.data());
        if (is_explicit_) {
            problem_.rates(t + h, x, past.f(0));
        } else if (mode_ != Corrector::Converge) {
            correct_once(past, t + h, h);
        } else if (!converge(past, t + h, h)) {
            return false;
        }
        return true;
    }

    bool retry(const History& past, double t, double h, const double* guess) override {
        return solver_.solve_persistently(equation_at(t + h, h), guess, past.x(0)) && infer_rates(past, t + h, h);
    }

    void prepare() override {
        if (needs_.can_retry) solver_.prepare();
    }

    void describe(const History& past, Segment& segment) override {
        past.describe(std::min(past.count(), digit_ > 0 ? digit_ + 1 : needs_.capacity), segment);
    }

private:
    void fit_to_grid(const History& past, double h) {
        const Weights<double> nodes = past.nodes(h);
        if (nodes == nodes_) return;
        nodes_ = nodes;
        corrector_ = corrector_of<double>(family_, digit_, nodes);
        const bool has_enough = (family_ == LinearFamily::Bdf ? digit_ + 1 : digit_) <= past.count();
        predictor_ =
            has_enough ? predictor_of<double>(family_, digit_, nodes) : extrapolation<double>(past.count(), nodes);
    }

    void correct_once(const History& past, double t, double h) {
        double* x = past.x(0);
        sum_past(predictor_, past, h, predicted_.data());
        problem_.rates(t, predicted_.data(), past.f(0));
        std::ranges::copy(known_, x);
        add_scaled(x, h * corrector_.b[0], past.f(0), n_);
        if (mode_ == Corrector::Pece) problem_.rates(t, x, past.f(0));
    }

    bool converge(const History& past, double t, double h) {
        double* x = past.x(0);
        if (predictor_.steps > past.count()) {
            past.polynomial(past.count(), h, predicted_.data());
        } else {
            sum_past(predictor_, past, h, predicted_.data());
        }
        for (std::size_t i = 0; i < n_; ++i) work_[i] = std::max(std::abs(past.x(1)[i]), std::abs(known_[i]));
        tolerance_.weights(work_.data(), weights_.data());
        const ImplicitSolver::Equation equation = equation_at(t, h);
        if (solver_.solve(equation, predicted_.data(), x) && problem_.admits(t, x)) return infer_rates(past, t, h);
        if (!solver_.solve_persistently(equation, predicted_.data(), x)) return false;
        return is_near_guess(past, predicted_.data(), tolerance_) && infer_rates(past, t, h);
    }

    [[nodiscard]] ImplicitSolver::Equation equation_at(double t, double h) const {
        return {t, h * corrector_.b[0], known_.data(), weights_.data(), 0.01};
    }

    /// Evaluating f instead would multiply what the iteration left by the stiffness.
    [[nodiscard]] bool infer_rates(const History& past, double t, double h) const {
        // The unknowns do not follow the formula, so it says nothing of their rates.
        if (problem_.info.unknowns > 0) problem_.rates(t, past.x(0), past.f(0));
        for (std::size_t i = 0; i < problem_.info.first_unknown(); ++i)
            past.f(0)[i] = (past.x(0)[i] - known_[i]) / (h * corrector_.b[0]);
        return true;
    }

    Problem& problem_;
    const Tolerance& tolerance_;
    std::size_t n_;
    LinearFamily family_;
    int digit_;  // 0 for a formula that exists only on an even grid.
    Corrector mode_;
    bool is_explicit_ = false;
    ImplicitSolver solver_;
    Vector predicted_, known_, weights_, work_;

    Weights<double> nodes_{};
    Coefficients corrector_, predictor_;
};

}  // namespace

std::unique_ptr<Scheme> make_linear_scheme(const Plan& plan, Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<LinearScheme>(plan, problem, tolerance);
}

}  // namespace odec::runtime
