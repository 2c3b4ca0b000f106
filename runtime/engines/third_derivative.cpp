// TDHLM and TDMM under error control, with a fixed number of steps or, for TDMM, the best of 1 to 5.
// formulas/third_derivative_step.hpp has the arithmetic.
#include "runtime/engines/control.hpp"
#include "runtime/engines/looping_engine.hpp"
#include "runtime/formulas/third_derivative_step.hpp"
#include "runtime/numerics/differences.hpp"
#include "runtime/solvers/series_solver.hpp"

namespace odec::runtime {
namespace {

using namespace third_derivative_step;
using enum SeriesSolver::Unknown;

constexpr int max_variable_steps = 5;
// On a model that is not stiff, the filter changes the estimate by less than this. It is then left out while the step
// is held.
constexpr double idle_filter_change = 0.2;
// TDMM of variable order starts like this one, and then reviews its order every so many steps.
constexpr int first_variable_steps = 2;
constexpr int steps_between_reviews = 3;

class ThirdDerivative final : public GeneratedEngine<ThirdDerivative> {
public:
    ThirdDerivative(const Plan& plan, Problem& problem, const Tolerance& tolerance)
        : GeneratedEngine(plan.method.name, problem.info),
          problem_(problem),
          n_(problem.size),
          is_hybrid_(plan.method.family == Family::Tdhlm),
          varies_order_(plan.method.digit == 0),
          max_steps_(varies_order_ ? max_variable_steps : plan.method.digit),
          depth_(max_steps_ + (varies_order_ ? 1 : 0)),
          solver_(problem, tolerance, is_hybrid_),
          x_(is_hybrid_ ? n_ : 0, max_steps_),
          f_(n_, depth_),
          last_g_(n_, max_steps_ + 3),
          g_(n_, max_steps_ + 3),
          now_(n_),
          next_(n_),
          point_(n_),
          slope_(n_),
          rate_(n_),
          rows_(max_steps_),
          loop_(problem, tolerance, loop_request(), memory_, rows_.count, loop_evaluations) {
        lane_request_ = loop_.lane_request();
    }

    GeneratedLoop& generated_loop() { return loop_; }
    [[nodiscard]] bool is_ready_for_loop() const { return k_ >= max_steps_ && points_ >= depth_; }

    [[gnu::always_inline]] void enter_loop() {
        loop_.put(rows_.f, f_, k_);
        loop_.put(rows_.x, x_, k_);
        loop_.put(rows_.g, g_, k_ + 3);
        loop_.put(rows_.next, next_.data());
        loop_.put(rows_.u, solver_.solution(U));
        memory_.control = control_.rule;
    }

    [[gnu::always_inline]] std::optional<Attempt> leave_loop(const LoopStatus<double>& last) {
        control_.rule = memory_.control;
        goes_on_from_candidate();
        now_.swap(next_);
        last_k_ = k_;
        failures_ = 0;
        // Newton's method knows nothing of the weights that the loop has fitted.
        fitted_k_ = 0;
        loop_.get(rows_.f, f_, k_);
        loop_.get(rows_.x, x_, k_);
        loop_.get(rows_.last_g, last_g_, k_ + 3);
        loop_.get(rows_.now, now_.data());
        if (std::isnan(last.error)) return std::nullopt;
        if (last.error > 1) return reject(last.run.time.high, last.run.step, last.error);
        loop_.get(rows_.g, g_, k_ + 3);
        loop_.get(rows_.next, next_.data());
        loop_.get(rows_.u, solver_.solution(U));
        proposal_ = last.proposal;
        return pass(next_.data(), last.excess <= 0, last.is_clear != 0);
    }

    [[gnu::always_inline]] Attempt try_step(double t, double h) {
        if (goes_on_from_candidate()) commit();
        if (grid_.needs_fit(h) || fitted_k_ != k_) fit(h);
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
        return pass(next_.data());
    }

    void describe(Segment& segment) override {
        segment.reshape(k_ + 3);
        for (int d = 0; d <= k_ + 2; ++d) segment.set_node(d, 1);
        for (std::size_t i = 0; i < n_; i += 4) {
            quad_at(segment.coefficient(0) + i) = quad_at(&next_[i]);
            for (int d = 0; d <= k_ + 2; ++d) quad_at(segment.coefficient(d + 1) + i) = inverses[d] * g_.column(i)[d];
        }
    }

    void prepare() override { solver_.prepare(); }

    [[nodiscard]] int starting_order() const override { return 4; }

private:
    [[nodiscard]] std::optional<KernelRequest> loop_request() const {
        // TDMM is for stiff models, on which no simple iteration contracts.
        if (!is_hybrid_) return std::nullopt;
        return KernelRequest{.kind = KernelKind::ThirdDerivativeLoop, .order = max_steps_};
    }

    void begin(double t, const double* x, double step) override {
        if (x != now_.data()) std::copy_n(x, n_, now_.begin());
        start_ = now_.data();
        problem_.rates(t, start_, rate_.data());
        x_.restart(start_);
        f_.restart(rate_.data());
        last_k_ = 1;
        predict_by_euler(step);
        grid_.restart(step, depth_);
        loop_.reset();
        solver_.reset();
        control_.reset();
        k_ = points_ = 1;
        fitted_k_ = failures_ = steps_at_order_ = 0;
        is_rising_ = true;
        is_filter_idle_ = false;
    }

    /// It takes the rates from `rate_`.
    void predict_by_euler(double step) {
        last_g_.restart(rate_.data());
        last_g_.set_row(0, step, rate_.data());
        memory_.last_inverse_step = 1 / step;
    }

    [[gnu::always_inline]] void fit(double h) {
        with_constant<1, most_steps>(depth_, [&](auto depth) __attribute__((always_inline)) { grid_.fit(h, depth); });
        with_constant<1, most_steps>(
            k_, [&](auto k) __attribute__((always_inline)) { formula_.fit(grid_, k, is_hybrid_); });
        fitted_k_ = k_;
        formula_.own.inverse_gamma = 1 / formula_.gamma;
        solver_.set_weights(formula_.own);
    }

    [[gnu::always_inline]] void commit() {
        const double inverse_step = formula_.inverse_step;
        const int last = std::min(points_, depth_ - 1);
        with_constant<0, most_steps - 1>(last, [&](auto depth) __attribute__((always_inline)) {
            for (std::size_t i = 0; i < n_; i += 4) {
                add_point(f_.column(i), grid_.carry(), depth, inverse_step * solver_.solution(U, i), f_.column(i));
                if (is_hybrid_) add_point(x_.column(i), grid_.carry(), depth, quad_at(&next_[i]), x_.column(i));
            }
        });
        now_.swap(next_);
        g_.swap(last_g_);
        last_k_ = k_;
        memory_.last_inverse_step = formula_.inverse_step;
        grid_.commit();
        points_ = last + 1;
        k_ = next_k_;
        failures_ = 0;
    }

    [[gnu::always_inline]] void predict(double h) {
        const double ratio = h * memory_.last_inverse_step;
        with_constant<1, most_steps>(last_k_, [&](auto k) __attribute__((always_inline)) {
            for (std::size_t i = 0; i < n_; i += 4) {
                const Evaluation<Quad> end = evaluate(last_g_.column(i), k + 2, ratio);
                const Evaluation<Quad> at_v = evaluate(last_g_.column(i), k + 2, is_hybrid_ ? ratio / 2 : ratio);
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

    /// Gives the error. The shifted matrix turns the defect of a stiff state into its distance from the solution.
    [[gnu::always_inline]] double finish(double t, double h) {
        with_constant<1, most_steps>(k_, [&](auto k) __attribute__((always_inline)) {
            for (std::size_t i = 0; i < n_; i += 4) {
                formula_.build_polynomial<Quad>(grid_, k, f_.column(i), solver_.solution(U, i), solver_.solution(Q, i),
                                                solver_.solution(R, i), g_.column(i));
                const Evaluation<Quad> at = evaluate(g_.column(i), k + 2, middle);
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
        const double unfiltered = defect_factor * norm(defect);
        if (is_filter_idle_ && control_.holds(unfiltered, k_ + 3)) return unfiltered;
        solver_.shifted().solve_first();
        const double error = defect_factor * solver_.first_shift() * norm(solver_.shifted().solution(FirstReal));
        is_filter_idle_ = std::abs(error - unfiltered) < idle_filter_change * error;
        return error;
    }

    [[gnu::always_inline]] double norm(const double* v) {
        LargestOfQuads size;
        for (std::size_t i = 0; i < n_; i += 4) size.add(quad_at(v + i) * solver_.weights(i));
        return size.value();
    }

    Attempt fail(double t, double h, SeriesSolver::Outcome outcome) {
        proposal_ = control_.after_divergence(h);
        if (failures_ > 0) {
            for (std::size_t i = 0; i < n_; i += 4) quad_at(&rate_[i]) = f_.column(i)[0];
            predict_by_euler(h);
        }
        count_failure(t, h);
        return outcome == SeriesSolver::Outcome::Undefined ? Attempt::Undefined : Attempt::Failed;
    }

    Attempt reject(double t, double h, double error) {
        proposal_ = control_.after_failure(h, error, k_ + 3);
        count_failure(t, h);
        return failure_by(error);
    }

    void count_failure(double t, double h) {
        if (++failures_ == failures_before_restart && points_ > 1) {
            begin(t, start_, h);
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
        const int last = std::min({k_ + 2, points_, depth_});
        if (last <= k_) return;
        const double* ages = grid_.ages();
        std::array<double, max_terms> integrals{};
        for (int d = 0; d < last; ++d) integrals[d] = monomial::step_integral<double>(d + 3);
        for (int i = 0; i + 1 < last; ++i) {
            for (int j = last - 1; j > i; --j) integrals[j] += ages[i + 1] * integrals[j - 1];
        }
        std::array<double, max_terms> inverse_ages{};
        for (int j = 1; j <= last; ++j) inverse_ages[j] = 1 / ages[j];
        std::array<LargestOfQuads, max_terms> sizes;
        for (std::size_t i = 0; i < n_; i += 4) {
            std::array<Quad, max_terms> differences;
            add_point(f_.column(i), grid_.carry(), last, formula_.inverse_step * solver_.solution(U, i),
                      differences.data());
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
    int depth_;
    Memory<double> memory_;
    PastGrid<double>& grid_ = memory_.grid;
    StepWeights<double>& formula_ = memory_.weights;
    SeriesSolver solver_;
    PredictiveControl control_{control, control.max_growth};
    Differences x_, f_;
    Differences last_g_, g_;  // They are in powers of s.
    PaddedVector now_, next_, point_, slope_, rate_;
    RowLayout rows_;
    GeneratedLoop loop_;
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
