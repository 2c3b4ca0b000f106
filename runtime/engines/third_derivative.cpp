// TDHLM and TDMM under error control, with a fixed number of steps or, for TDMM, the best of 1 to 5.
//
// Both integrate a polynomial g for h f, which passes through the new point and k past ones, and has the slope h² f′
// and the curvature h³ f″ at s = v (formulas/third_derivative.hpp). Its integral is the dense output, and predicts the
// next step. The error is estimated from how far it misses the equation in the middle of the step.
#include "runtime/engines/control.hpp"
#include "runtime/engines/looping_engine.hpp"
#include "runtime/formulas/weights.hpp"
#include "runtime/numerics/differences.hpp"
#include "runtime/solvers/series_solver.hpp"

namespace odec::runtime {
namespace {

constexpr int max_variable_steps = 5;
constexpr int most_steps = 6;
constexpr int max_terms = most_steps + 3;
constexpr double middle = -0.5;
// The integral of the defect over the step, as a share of its value in the middle.
constexpr double defect_share = 0.75;
// On a model that is not stiff, the filter changes the estimate by less than this. It is then left out while the step
// is held.
constexpr double idle_filter_change = 0.2;
// Growing steps leave the past points bunched, and a polynomial through many of those magnifies their errors. So the
// growth is bounded for each number of steps, and a start adds points only once the growth has slowed.
constexpr std::array<double, most_steps + 1> max_growth{0, 5, 3, 2.2, 1.8, 1.6, 1.5};
// TDMM of variable order starts like this one, and then reviews its order every so many steps.
constexpr int first_variable_steps = 2;
constexpr int steps_between_reviews = 3;
constexpr PredictiveControl::Settings control_settings{.safety = 0.75,
                                                       .max_growth = max_growth[1],
                                                       .first_growth = max_growth[1],
                                                       .least_cut = 0.85,
                                                       .least_growth = 1.25};

using PastGrid = StepGrid<most_steps>;
using enum SeriesSolver::Unknown;
using Row = std::array<double, max_terms>;

constexpr Row inverses = [] {
    Row table{};
    for (std::size_t d = 0; d < table.size(); ++d) table[d] = 1.0 / static_cast<double>(d + 1);
    return table;
}();

/// The weights of one step, on the differences of the step before.
class StepFormula {
public:
    explicit StepFormula(bool is_hybrid) : is_hybrid_(is_hybrid), v_(is_hybrid ? middle : 0) {
        for (int d = 0; d < max_terms; ++d) {
            moments_[d] = Quad{monomial::step_integral<double>(d), monomial::value(d, v_), monomial::slope(d, v_),
                               monomial::curvature(d, v_)};
        }
    }

    [[gnu::always_inline]] void fit(const PastGrid& grid, int k) {
        // The last two polynomials of the basis are ω and ω s, which vanish at all the points.
        for (int j = 0; j <= k; ++j) ages[j] = grid.ages()[j];
        ages[k + 1] = 0;
        std::array<Quad, max_terms> basis = moments_;
        to_newton_basis(basis.data(), ages.data(), k + 2);
        const Quad omega = basis[k + 1];
        const Quad raised = basis[k + 2];
        const double scale = 1 / (omega[Slope] * raised[Curvature] - raised[Slope] * omega[Curvature]);
        from_slope = {scale * raised[Curvature], -scale * omega[Curvature]};
        from_curvature = {-scale * raised[Slope], scale * omega[Slope]};
        own.phi = omega[Integral] * from_slope[0] + raised[Integral] * from_slope[1];
        const double gamma = omega[Integral] * from_curvature[0] + raised[Integral] * from_curvature[1];
        own.inverse_gamma = 1 / gamma;
        own.alpha_slope = omega[Value] * grid.inverse_products()[k];

        // Difference j with the new point is the new value less the carried differences below j.
        own.beta = own.alpha = 0;
        for (int j = k; j >= 0; --j) {
            const Quad b = basis[j];
            const double inverse = grid.inverse_products()[j];
            known_f[j] = -grid.step() * own.beta * grid.carry()[j];
            known_x[j] = -own.alpha * grid.carry()[j];
            slopes[j] = b[Slope];
            curvatures[j] = b[Curvature];
            scales[j] = grid.step() * inverse;
            own.beta += inverse * (b[Integral] - own.phi * b[Slope] - gamma * b[Curvature]);
            if (is_hybrid_ && j > 0) own.alpha += inverse * b[Value] - own.alpha_slope / ages[j];
        }
        own.alpha += 1;
    }

    SeriesWeights<double> own;
    Row known_f{}, known_x{};
    Row ages{};                                            ///< The roots of the basis, negated.
    Row scales{};                                          ///< From differences of f to coefficients of g.
    Row slopes{}, curvatures{};                            ///< Of the basis, at v.
    std::array<double, 2> from_slope{}, from_curvature{};  ///< The last two coefficients, from what is missing at v.

private:
    enum Functional { Integral, Value, Slope, Curvature };

    bool is_hybrid_;
    double v_;
    std::array<Quad, max_terms> moments_{};
};

/// A polynomial g in powers of s, with its integral from 0.
struct Evaluation {
    Quad integral{}, value{}, slope{};
};

[[gnu::always_inline]] inline Evaluation evaluate(const Quad* g, int degree, double s) {
    Evaluation at{inverses[degree] * g[degree], g[degree], Quad{}};
    for (int d = degree - 1; d >= 0; --d) {
        at.slope = d == degree - 1 ? at.value : at.slope * s + at.value;
        at.value = at.value * s + g[d];
        at.integral = at.integral * s + inverses[d] * g[d];
    }
    at.integral *= s;
    return at;
}

class ThirdDerivative final : public LoopingEngine<ThirdDerivative> {
public:
    ThirdDerivative(const Plan& plan, Problem& problem, const Tolerance& tolerance)
        : problem_(problem),
          n_(problem.size),
          is_hybrid_(plan.method.family == Family::Tdhlm),
          varies_order_(plan.method.digit == 0),
          max_steps_(varies_order_ ? max_variable_steps : plan.method.digit),
          grid_(max_steps_ + (varies_order_ ? 1 : 0)),
          formula_(is_hybrid_),
          solver_(problem, tolerance, is_hybrid_),
          x_(is_hybrid_ ? n_ : 0, max_steps_),
          f_(n_, grid_.depth()),
          last_g_(n_, max_steps_ + 3),
          g_(n_, max_steps_ + 3),
          now_(n_),
          next_(n_),
          point_(n_),
          slope_(n_),
          rate_(n_) {}

    [[gnu::always_inline]] Verdict try_step(double t, double h) {
        if (goes_on_from_pending()) commit();
        if (!grid_.is_steady(h) || fitted_k_ != k_) fit(h);
        SeriesSolver::Outcome outcome{};
        for (bool may_be_compiled = true;; may_be_compiled = false) {
            predict(h);
            outcome = solver_.solve(t, h, now_.data(), may_be_compiled);
            if (outcome != SeriesSolver::Outcome::Undefined || !solver_.shifted().is_compiled()) break;
        }
        if (outcome != SeriesSolver::Outcome::Solved) [[unlikely]]
            return fail(t, h, outcome);
        const double error = finish(t, h);
        if (!(error <= 1)) [[unlikely]]
            return reject(t, h, error);
        choose_next(h, error);
        return accept(now_.data(), next_.data());
    }

    void describe(Segment& segment) override {
        segment.reshape(k_ + 3);
        for (int d = 0; d <= k_ + 2; ++d) segment.set_node(d, 1);
        for (std::size_t i = 0; i < n_; i += 4) {
            quad_at(segment.coefficient(0) + i) = quad_at(&next_[i]);
            for (int d = 0; d <= k_ + 2; ++d) quad_at(segment.coefficient(d + 1) + i) = inverses[d] * g_.column(i)[d];
        }
    }

    [[nodiscard]] int starting_order() const override { return 4; }

private:
    void begin(double t, const double* x, double step) override {
        if (x != now_.data()) std::copy_n(x, n_, now_.begin());
        state_ = now_.data();
        problem_.rates(t, state_, rate_.data());
        x_.restart(state_);
        f_.restart(rate_.data());
        last_k_ = 1;
        predict_by_euler(step);
        grid_.restart(step);
        solver_.reset();
        control_.reset();
        k_ = points_ = 1;
        fitted_k_ = failures_ = steps_at_order_ = 0;
        is_rising_ = true;
        is_filter_idle_ = false;
    }

    /// From the rates in `rate_`.
    void predict_by_euler(double step) {
        last_g_.restart(rate_.data());
        last_g_.set_row(0, step, rate_.data());
        last_inverse_step_ = 1 / step;
    }

    [[gnu::always_inline]] void fit(double h) {
        with_constant<1, most_steps>(grid_.depth(),
                                     [&](auto depth) __attribute__((always_inline)) { grid_.fit(h, depth); });
        with_constant<1, most_steps>(k_, [&](auto k) __attribute__((always_inline)) { formula_.fit(grid_, k); });
        fitted_k_ = k_;
        inverse_step_ = 1 / h;
        solver_.set_weights(formula_.own);
    }

    [[gnu::always_inline]] void commit() {
        const double inverse_step = inverse_step_;
        const int last = std::min(points_, grid_.depth() - 1);
        with_constant<0, most_steps - 1>(last, [&](auto depth) __attribute__((always_inline)) {
            for (std::size_t i = 0; i < n_; i += 4) {
                add_point(f_.column(i), grid_.carry(), depth, inverse_step * solver_.solution(U, i), f_.column(i));
                if (is_hybrid_) add_point(x_.column(i), grid_.carry(), depth, quad_at(&next_[i]), x_.column(i));
            }
        });
        now_.swap(next_);
        g_.swap(last_g_);
        last_k_ = k_;
        last_inverse_step_ = inverse_step_;
        grid_.commit();
        points_ = last + 1;
        k_ = next_k_;
        failures_ = 0;
    }

    [[gnu::always_inline]] void predict(double h) {
        const double ratio = h * last_inverse_step_;
        with_constant<1, most_steps>(last_k_, [&](auto k) __attribute__((always_inline)) {
            for (std::size_t i = 0; i < n_; i += 4) {
                const Evaluation end = evaluate(last_g_.column(i), k + 2, ratio);
                const Evaluation at_v = evaluate(last_g_.column(i), k + 2, is_hybrid_ ? ratio / 2 : ratio);
                solver_.guess(X, i) = end.integral;
                solver_.guess(U, i) = ratio * end.value;
                solver_.guess(P, i) = ratio * at_v.value;
                solver_.guess(Q, i) = ratio * ratio * at_v.slope;
            }
        });
        with_constant<1, most_steps>(k_, [&](auto k) __attribute__((always_inline)) {
            for (std::size_t i = 0; i < n_; i += 4) {
                solver_.guess(SeriesSolver::OfX, i) = weighted_sum(f_.column(i), formula_.known_f.data(), 0, k);
                if (is_hybrid_)
                    solver_.guess(SeriesSolver::OfY, i) = weighted_sum(x_.column(i), formula_.known_x.data(), 1, k);
            }
        });
    }

    [[gnu::always_inline]] void build_polynomial(std::size_t i, int k, double inverse_step) {
        std::array<Quad, max_terms> g;
        const Quad* past = f_.column(i);
        Quad difference = inverse_step * solver_.solution(U, i);
        Quad slope = solver_.solution(Q, i);
        Quad curvature = solver_.solution(R, i);
        g[0] = solver_.solution(U, i);
        for (int j = 1; j <= k; ++j) {
            difference -= grid_.carry()[j - 1] * past[j - 1];
            const Quad coefficient = g[j] = formula_.scales[j] * difference;
            slope -= formula_.slopes[j] * coefficient;
            curvature -= formula_.curvatures[j] * coefficient;
        }
        for (int j = 0; j < 2; ++j)
            g[k + 1 + j] = formula_.from_slope[j] * slope + formula_.from_curvature[j] * curvature;
        // From Newton's form to powers.
        for (int j = k; j > 0; --j) {
            for (int d = j; d < k + 2; ++d) g[d] += formula_.ages[j] * g[d + 1];
        }
        for (int d = 0; d <= k + 2; ++d) g_.column(i)[d] = g[d];
    }

    /// Gives the error. The shifted matrix turns the defect of a stiff state into its distance from the solution.
    [[gnu::always_inline]] double finish(double t, double h) {
        const double inverse_step = inverse_step_;
        with_constant<1, most_steps>(k_, [&](auto k) __attribute__((always_inline)) {
            for (std::size_t i = 0; i < n_; i += 4) {
                build_polynomial(i, k, inverse_step);
                const Evaluation at = evaluate(g_.column(i), k + 2, middle);
                const Quad next = quad_at(&next_[i]) = quad_at(&now_[i]) + solver_.solution(X, i);
                quad_at(&point_[i]) = next + at.integral;
                quad_at(&slope_[i]) = at.value;
            }
        });
        problem_.rates(t + h / 2, point_.data(), rate_.data());
        if (problem_.info.has_branch_points && !problem_.admits(t + h, next_.data())) return infinity;
        double* defect = solver_.shifted().right(FirstReal);
        for (std::size_t i = 0; i < n_; i += 4)
            quad_at(defect + i) = quad_at(&slope_[i]) - h * load_first(&rate_[i], n_ - i);
        const double unfiltered = defect_share * norm(defect);
        if (is_filter_idle_ && control_.holds(unfiltered, k_ + 3)) return unfiltered;
        solver_.shifted().solve_first();
        const double error = defect_share * solver_.first_shift() * norm(solver_.shifted().solution(FirstReal));
        is_filter_idle_ = std::abs(error - unfiltered) < idle_filter_change * error;
        return error;
    }

    [[gnu::always_inline]] double norm(const double* v) {
        LargestOfQuads size;
        for (std::size_t i = 0; i < n_; i += 4) size.add(quad_at(v + i) * solver_.weights(i));
        return size.value();
    }

    Verdict fail(double t, double h, SeriesSolver::Outcome outcome) {
        proposal_ = control_.after_divergence(h);
        if (failures_ > 0) {
            for (std::size_t i = 0; i < n_; i += 4) quad_at(&rate_[i]) = f_.column(i)[0];
            predict_by_euler(h);
        }
        count_failure(t, h);
        return outcome == SeriesSolver::Outcome::Undefined ? Verdict::Undefined : Verdict::Rejected;
    }

    Verdict reject(double t, double h, double error) {
        proposal_ = control_.after_failure(h, error, k_ + 3);
        count_failure(t, h);
        return rejection(error);
    }

    void count_failure(double t, double h) {
        if (++failures_ == failures_before_restart && points_ > 1) {
            begin(t, state_, h);
        } else if (failures_ > 1 && k_ > 2) {
            --k_;
            is_rising_ = true;
        }
    }

    [[gnu::always_inline]] void choose_next(double h, double error) {
        next_k_ = k_;
        is_rising_ = is_rising_ && k_ < (varies_order_ ? first_variable_steps : max_steps_);
        proposal_ = control_.after_success(h, error, k_ + 3);
        if (is_rising_) {
            if (k_ == 1 || proposal_ <= max_growth[k_ + 1] * std::abs(h)) ++next_k_;
        } else if (varies_order_ && ++steps_at_order_ >= steps_between_reviews) {
            review_order(error);
        }
        if (proposal_ > max_growth[next_k_] * std::abs(h)) proposal_ = max_growth[next_k_] * std::abs(h);
    }

    /// For TDMM, whose g passes three times through the new point. The term that one more past point would add to it
    /// is the error of each order, and scales the estimate of the present one.
    [[gnu::always_inline]] void review_order(double error) {
        const int last = std::min({k_ + 2, points_, grid_.depth()});
        if (last <= k_) return;
        const double* ages = grid_.ages();
        std::array<double, max_terms> integrals{};
        for (int d = 0; d < last; ++d) integrals[d] = monomial::step_integral<double>(d + 3);
        for (int i = 0; i + 1 < last; ++i) {
            for (int j = last - 1; j > i; --j) integrals[j] += ages[i + 1] * integrals[j - 1];
        }
        Row inverse_ages{};
        for (int j = 1; j <= last; ++j) inverse_ages[j] = 1 / ages[j];
        std::array<LargestOfQuads, max_terms> sizes;
        for (std::size_t i = 0; i < n_; i += 4) {
            std::array<Quad, max_terms> differences;
            add_point(f_.column(i), grid_.carry(), last, inverse_step_ * solver_.solution(U, i), differences.data());
            // The divided differences with the new point counted twice, and three times.
            Quad twice = solver_.solution(Q, i);
            Quad thrice = solver_.solution(R, i) / 2;
            for (int j = 1; j <= last; ++j) {
                twice = (twice - grid_.step() * grid_.inverse_products()[j] * differences[j]) * inverse_ages[j];
                thrice = (thrice - twice) * inverse_ages[j];
                sizes[j - 1].add(thrice * solver_.weights(i));
            }
        }
        const auto term = [&](int k)
                              __attribute__((always_inline)) { return sizes[k].value() * std::abs(integrals[k]); };
        const double scale = error / term(k_);
        OrderErrors errors{.same = error};
        if (k_ > 1) errors.lower = scale * term(k_ - 1);
        if (k_ + 2 <= last && k_ < max_steps_) errors.higher = scale * term(k_ + 1);
        next_k_ += errors.best_change(k_ + 3);
        steps_at_order_ = 0;
    }

    Problem& problem_;
    std::size_t n_;
    bool is_hybrid_, varies_order_;
    int max_steps_;
    PastGrid grid_;
    StepFormula formula_;
    SeriesSolver solver_;
    PredictiveControl control_{control_settings};
    Differences x_, f_;
    Differences last_g_, g_;  // In powers of s.
    PaddedVector now_, next_, point_, slope_, rate_;
    double inverse_step_ = 0;
    double last_inverse_step_ = 0;
    int last_k_ = 1;
    int points_ = 1;
    int k_ = 1;
    int next_k_ = 1;
    int fitted_k_ = 0;
    int steps_at_order_ = 0;
    int failures_ = 0;
    bool is_filter_idle_ = false;
    bool is_rising_ = true;  // After a start, the order goes up with every new point.
};

}  // namespace

std::unique_ptr<Engine> make_third_derivative(const Plan& plan, Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<ThirdDerivative>(plan, problem, tolerance);
}

}  // namespace odec::runtime
