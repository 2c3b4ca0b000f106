// LIL, BDF, Adams-Moulton and Adams-Bashforth on any grid, at one order or at the best of 1 to 5.
//
// Each formula sets a functional ρ of the polynomial through x equal to h times a functional σ of that through f;
// formulas/linear.hpp has both. Here the polynomials are kept as differences.
#include "runtime/engines/control.hpp"
#include "runtime/engines/looping_engine.hpp"
#include "runtime/engines/ringing.hpp"
#include "runtime/formulas/linear.hpp"
#include "runtime/numerics/differences.hpp"
#include "runtime/solvers/corrector_solver.hpp"

namespace odec::runtime {
namespace {

constexpr int max_variable_order = 5;
constexpr int highest_order = 6;
constexpr int max_rows = highest_order + 2;
// The slope at the start enters as a second point this many steps before the first.
constexpr double starting_gap = 0x1p-40;
constexpr int failures_before_lower_order = 2;
constexpr int steps_between_reviews = 2;
// Without a compiled LU, each change of step costs as much as several steps.
constexpr HoldingControl::Settings with_costly_factors{.least_growth = 1.25};

using PastGrid = StepGrid<highest_order + 1>;
using Pair [[gnu::vector_size(16)]] = double;

/// The weights of one step, on the differences of the step before.
class StepFormula {
public:
    StepFormula(LinearFamily family, int depth) : family_(family) {
        for (int degree = 0; degree <= depth; ++degree) {
            const auto [rho, sigma] = moments_of(family, degree);
            moments_[degree] = Pair{rho, sigma};
        }
        PastGrid even(depth);
        even.restart(1);
        even.fit(1, depth);
        fit_grid(even, depth);
        for (int order = 1; order < depth; ++order) {
            fit_order(even, order);
            least_share_[order] = 0.5 * share;
            even_gamma_[order] = gamma;
        }
    }

    [[gnu::always_inline]] void fit_grid(const PastGrid& grid, int depth) {
        std::array<Pair, max_rows> basis = moments_;
        to_newton_basis(basis.data(), grid.ages(), depth);
        for (int j = 0; j <= depth; ++j) basis_[j] = j < 2 ? basis[j] : basis[j] * grid.inverse_products()[j];
    }

    [[gnu::always_inline]] void fit_order(const PastGrid& grid, int order) {
        // Difference j with the new point is the new value less the carried differences below j.
        std::array<Pair, max_rows> tails;
        tails[order] = basis_[order];
        if (family_ == LinearFamily::AdamsMoulton) tails[order][1] = 0;
        for (int j = order - 1; j >= 0; --j) tails[j] = tails[j + 1] + basis_[j];
        const Pair scale = Pair{1, -grid.step()} / tails[0][0];
        gamma = -scale[1] * tails[0][1];
        for (int j = 0; j < order; ++j) known[j] = scale * tails[j + 1] * grid.carry()[j];
        if (is_adams()) {
            double sum = 0;
            for (int j = 0; j < order; ++j) explicit_f[j] = grid.step() * (sum += basis_[j][1]) * grid.carry()[j];
        }
        share = error_share(grid, order);
        steady_gamma = grid.step() * even_gamma_[order];
    }

    /// The error that a step leaves in the long run, as a share of difference `order` + 1 of x. A step much shorter
    /// than those before it has a tiny share only if the solution is smooth, so that is not believed.
    [[nodiscard, gnu::always_inline]] double error_share(const PastGrid& grid, int order) const {
        const double exact =
            is_adams() ? basis_[order][1] * (order + 1) / grid.ages()[order + 1] : basis_[order + 1][0];
        return std::max(std::abs(exact), least_share_[order]);
    }

    [[nodiscard]] bool is_adams() const {
        return family_ == LinearFamily::AdamsBashforth || family_ == LinearFamily::AdamsMoulton;
    }

    /// x = x₁ + Σ known[j][0] ∇ʲx + Σ known[j][1] ∇ʲf + γ f(x), where the first sum starts at 1.
    std::array<Pair, max_rows> known{};
    std::array<double, max_rows> explicit_f{};  ///< Adams-Bashforth.
    double gamma = 0;
    double steady_gamma = 0;  ///< What γ comes to if the step is held.
    double share = 0;

private:
    LinearFamily family_;
    std::array<Pair, max_rows> moments_{}, basis_{};  // ρ and σ, of the powers and of the differences' polynomials.
    std::array<double, max_rows> least_share_{}, even_gamma_{};
};

class LinearMultistep final : public LoopingEngine<LinearMultistep> {
public:
    LinearMultistep(LinearFamily family, int digit, Corrector mode, Problem& problem, const Tolerance& tolerance)
        : problem_(problem),
          tolerance_(tolerance),
          n_(problem.size),
          family_(family),
          converges_(mode == Corrector::Converge && family != LinearFamily::AdamsBashforth),
          varies_order_(digit == 0),
          max_order_(varies_order_ ? max_variable_order : digit),
          keeps_rates_(family != LinearFamily::Bdf),
          grid_(max_order_ + 1),
          formula_(family, grid_.depth()),
          x_(n_, max_order_ + 2),
          f_(keeps_rates_ ? n_ : 0, max_order_ + 1),
          solver_(problem, tolerance, family == LinearFamily::AdamsBashforth ? std::nullopt : std::optional(mode),
                  family == LinearFamily::Bdf && varies_order_),
          control_(solver_.is_compiled() ? HoldingControl::Settings{} : with_costly_factors),
          extrapolated_(converges_ ? 0 : n_),
          weights_(n_) {}

    [[gnu::always_inline]] Verdict try_step(double t, double h) {
        if (goes_on_from_pending()) commit();
        if (!grid_.is_steady(h) || fitted_order_ != order_) fit(h);
        predict();
        const double error = correct(t + h);
        if (!(error <= 1)) [[unlikely]]
            return reject(t, h, error);
        choose_next(h, error);
        return accept(state_, solver_.next());
    }

    void describe(Segment& segment) override {
        segment.reshape(order_);
        for (int j = 0; j <= order_; ++j) segment.set_node(j, 1 - grid_.ages()[j]);
        dispatch<write_differences>(this, &segment);
    }

    [[nodiscard]] int starting_order() const override { return 1; }
    [[nodiscard]] double stability_limit() const override {
        return converges_ && (!formula_.is_adams() || max_order_ <= 2) ? infinity : 0.1;
    }

private:
    void begin(double t, const double* x, double step) override {
        if (x != solver_.next()) std::copy_n(x, n_, solver_.next());
        problem_.rates(t, solver_.next(), solver_.rate());
        x_.restart(solver_.next());
        x_.set_row(1, starting_gap * step, solver_.rate());
        f_.restart(solver_.rate());
        state_ = solver_.next();
        solver_.keep_results();
        solver_.reset();
        grid_.restart(starting_gap * step);
        control_.restart();
        ringing_.reset();
        order_ = 1;
        fitted_order_ = failures_ = steps_at_order_ = 0;
        is_rising_ = true;
    }

    [[gnu::always_inline]] void commit() {
        with_constant<1, highest_order>(order_, [&](auto order) __attribute__((always_inline)) {
            const double* x = solver_.next();
            const double* f = solver_.rate();
            for (std::size_t i = 0; i < n_; i += 4) {
                add_point(x_.column(i), grid_.carry(), order + 1, quad_at(x + i), x_.column(i));
                if (keeps_rates_) add_point(f_.column(i), grid_.carry(), order, quad_at(f + i), f_.column(i));
            }
        });
        solver_.keep_results();
        grid_.commit();
        order_ = next_order_;
        failures_ = 0;
    }

    [[gnu::always_inline]] void fit(double h) {
        with_constant<2, highest_order + 1>(grid_.depth(), [&](auto depth) __attribute__((always_inline)) {
            grid_.fit(h, depth);
            formula_.fit_grid(grid_, depth);
        });
        with_constant<1, highest_order>(
            order_, [&](auto order) __attribute__((always_inline)) { formula_.fit_order(grid_, order); });
        fitted_order_ = order_;
        // What the iteration leaves enters the estimate with BDF's share, and LIL also keeps it in f.
        accuracy_ = family_ == LinearFamily::Bdf ? 0.05 * (order_ + 1) : 0.03;
    }

    /// Newton's method starts from the polynomial through the past. A single correction has its family's predictor.
    [[nodiscard]] double* extrapolated() { return converges_ ? solver_.predicted() : extrapolated_.data(); }

    [[gnu::always_inline]] void predict() {
        with_constant<1, highest_order>(order_, [&](auto order) __attribute__((always_inline)) {
            double* known = solver_.known();
            double* guess = extrapolated();
            for (std::size_t i = 0; i < n_; i += 4) {
                const Quad* x = x_.column(i);
                const Quad polynomial = x[0] + weighted_sum(x, grid_.carry(), 1, order + 1);
                Quad sum{};
                for (int j = 1; j < order; ++j) sum += formula_.known[j][0] * x[j];
                if (keeps_rates_) {
                    for (int j = 0; j < order; ++j) sum += formula_.known[j][1] * f_.column(i)[j];
                }
                quad_at(known + i) = x[0] + sum;
                quad_at(guess + i) = polynomial;
                // Now, so that the division is done by the time that the new point is known.
                quad_at(&weights_[i]) = tolerance_.weights(i, x[0], polynomial);
            }
        });
        if (converges_) return;
        for (std::size_t i = 0; i < n_; i += 4) {
            const Quad* x = x_.column(i);
            quad_at(solver_.predicted() + i) =
                x[0] + (formula_.is_adams()
                            ? weighted_sum(f_.column(i), formula_.explicit_f.data(), 0, order_)
                            : weighted_sum(x, grid_.carry(), 1, family_ == LinearFamily::Lil ? order_ : order_ + 1));
        }
    }

    struct Norms {
        double correction;  ///< Of the new point, from the polynomial through the past.
        double change;      ///< See CorrectorSolver::change().
    };

    [[gnu::always_inline]] Norms measure() {
        const double* next = solver_.next();
        const double* change = solver_.change();
        const double* guess = extrapolated();
        LargestOfQuads corrections;
        LargestOfQuads changes;
        for (std::size_t i = 0; i < n_; i += 4) {
            const Quad weights = quad_at(&weights_[i]);
            corrections.add((quad_at(next + i) - quad_at(guess + i)) * weights);
            changes.add(quad_at(change + i) * weights);
        }
        return {corrections.value(), changes.value()};
    }

    /// Adams-Bashforth. Its error is the difference from the Adams-Moulton formula of the next order.
    [[gnu::always_inline]] double keep_prediction(double t) {
        problem_.rates(t, solver_.predicted(), solver_.rate());
        LargestOfQuads errors;
        for (std::size_t i = 0; i < n_; i += 4) {
            const Quad next = quad_at(solver_.next() + i) = quad_at(solver_.predicted() + i);
            const Quad better = quad_at(solver_.known() + i) + formula_.gamma * quad_at(solver_.rate() + i);
            errors.add((better - next) * quad_at(&weights_[i]));
        }
        return errors.value();
    }

    /// Finds the new point, and gives its error.
    [[gnu::always_inline]] double correct(double t) {
        const double accuracy = accuracy_;
        if (family_ == LinearFamily::AdamsBashforth) return keep_prediction(t);
        if (!solver_.solve({t, formula_.gamma, formula_.steady_gamma, accuracy})) return infinity;
        Norms norms = measure();
        if (!converges_) return formula_.share * norms.correction + norms.change;
        // What is left is about the second change times its ratio to the first.
        const bool has_converged =
            norms.change <= accuracy ||
            (4 * norms.change < norms.correction && norms.change * norms.change < accuracy * norms.correction);
        if (!has_converged) [[unlikely]] {
            const double error = formula_.share * norms.correction;
            if (error > 1 && norms.change < norms.correction / 4) return error;
            if (!solver_.solve_generally({t, formula_.gamma, formula_.steady_gamma, accuracy})) return infinity;
            norms = measure();
        }
        if (problem_.info.has_branch_points && !problem_.admits(t, solver_.next())) return infinity;
        return formula_.share * norms.correction;
    }

    Verdict reject(double t, double h, double error) {
        const double retry = proposal_ = control_.after_failure(h, error, order_);
        if (++failures_ == failures_before_restart) {
            begin(t, state_, std::copysign(retry, h));
            failures_ = failures_before_restart;
        } else if (varies_order_ && failures_ >= failures_before_lower_order && order_ > 1) {
            --order_;
            steps_at_order_ = 0;
            is_rising_ = false;
        }
        return rejection(error);
    }

    [[gnu::always_inline]] void choose_next(double h, double error) {
        next_order_ = order_;
        is_rising_ = is_rising_ && order_ < max_order_;
        if (varies_order_ && (is_rising_ || ++steps_at_order_ > order_)) {
            error = review_order(h, error);
        } else if (is_rising_) {
            ++next_order_;
        }
        proposal_ = control_.after_success(h, error, is_rising_ ? order_ : next_order_);
    }

    /// Sets the next order, and gives the error that it would have had.
    [[gnu::always_inline]] double review_order(double h, double error) {
        const int order = order_;
        const double* next = solver_.next();
        const double* guess = extrapolated();
        LargestOfQuads below;
        LargestOfQuads above;
        for (std::size_t i = 0; i < n_; i += 4) {
            const Quad weights = quad_at(&weights_[i]);
            const Quad correction = quad_at(next + i) - quad_at(guess + i);
            below.add((correction + grid_.carry()[order] * x_.column(i)[order]) * weights);
            above.add((correction - grid_.carry()[order + 1] * x_.column(i)[order + 1]) * weights);
        }
        OrderErrors errors{.same = error};
        if (order > 1) errors.lower = formula_.error_share(grid_, order - 1) * below.value();
        if (is_rising_) {
            is_rising_ = errors.lower > error;
            next_order_ += is_rising_ ? 1 : 0;
            return error;
        }
        if (order > RingingPolicy::stable_order || ringing_.caps_order())
            ringing_.review(std::abs(h), error / formula_.share / below.value());
        const int highest = ringing_.caps_order() ? RingingPolicy::stable_order : max_order_;
        if (order < highest) errors.higher = formula_.error_share(grid_, order + 1) * above.value();
        const int change = order > highest ? -1 : errors.best_change(order);
        next_order_ += change;
        steps_at_order_ = change == 0 ? order + 1 - steps_between_reviews : 0;
        return errors.after(change);
    }

    [[gnu::always_inline]] static void write_differences(LinearMultistep* self, Segment* segment) {
        std::array<Quad, max_rows> differences;
        for (std::size_t i = 0; i < self->n_; i += 4) {
            add_point(self->x_.column(i), self->grid_.carry(), self->order_, quad_at(self->state_ + i),
                      differences.data());
            for (int j = 0; j <= self->order_; ++j)
                quad_at(segment->coefficient(j) + i) = self->grid_.inverse_products()[j] * differences[j];
        }
    }

    Problem& problem_;
    const Tolerance& tolerance_;
    std::size_t n_;
    LinearFamily family_;
    bool converges_, varies_order_;
    int max_order_;
    bool keeps_rates_;
    PastGrid grid_;
    StepFormula formula_;
    Differences x_, f_;
    CorrectorSolver solver_;
    HoldingControl control_;
    RingingPolicy ringing_;
    PaddedVector extrapolated_, weights_;
    double accuracy_ = 0;  // Of the implicit equation, in tolerances.
    int order_ = 1;
    int next_order_ = 1;
    int fitted_order_ = 0;
    int steps_at_order_ = 0;
    int failures_ = 0;
    bool is_rising_ = true;  // After a start, the order goes up with every new point.
};

}  // namespace

std::unique_ptr<Engine> make_linear_multistep(const Plan& plan, Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<LinearMultistep>(linear_family(plan.method.family), plan.method.digit, plan.corrector,
                                             problem, tolerance);
}

std::unique_ptr<Engine> make_bdf(Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<LinearMultistep>(LinearFamily::Bdf, 0, Corrector::Converge, problem, tolerance);
}

}  // namespace odec::runtime
