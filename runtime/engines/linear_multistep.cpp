// LIL, BDF, Adams-Moulton and Adams-Bashforth on any grid, at one order or at the best of 1 to 5.
// formulas/linear_step.hpp has the arithmetic.
#include "runtime/engines/control.hpp"
#include "runtime/engines/looping_engine.hpp"
#include "runtime/engines/ringing.hpp"
#include "runtime/formulas/linear_step.hpp"
#include "runtime/numerics/differences.hpp"
#include "runtime/solvers/corrector_solver.hpp"

namespace odec::runtime {
namespace {

using namespace linear_step;

constexpr int max_variable_order = 5;
// The slope at the start enters as a second point this many steps before the first.
constexpr double starting_gap = 0x1p-40;
constexpr int failures_before_lower_order = 2;
constexpr int steps_between_reviews = 2;
// Without a compiled LU, each change of step costs as much as several steps.
constexpr ControlSettings with_costly_factors{control.safety, control.max_growth, control.least_cut, 1.25};

class LinearMultistep final : public GeneratedEngine<LinearMultistep> {
public:
    LinearMultistep(std::string_view name, LinearFamily family, int digit, Corrector mode, Problem& problem,
                    const Tolerance& tolerance)
        : GeneratedEngine(name, problem.info),
          problem_(problem),
          tolerance_(tolerance),
          n_(problem.size),
          family_(family),
          converges_(mode == Corrector::Converge && family != LinearFamily::AdamsBashforth),
          varies_order_(digit == 0),
          max_order_(varies_order_ ? max_variable_order : digit),
          keeps_rates_(family != LinearFamily::Bdf),
          functionals_(family, max_order_ + 1),
          x_(n_, max_order_ + 2),
          f_(keeps_rates_ ? n_ : 0, max_order_ + 1),
          solver_(problem, tolerance, family == LinearFamily::AdamsBashforth ? std::nullopt : std::optional(mode),
                  family == LinearFamily::Bdf && varies_order_),
          control_(solver_.is_compiled() ? control : with_costly_factors),
          extrapolated_(converges_ ? 0 : n_),
          weights_(n_),
          rows_(family, max_order_),
          loop_(problem, tolerance, loop_request(), memory_, rows_.count, 2) {
        lane_request_ = loop_.lane_request();
    }

    GeneratedLoop& generated_loop() { return loop_; }
    [[nodiscard]] bool is_ready_for_loop() const { return order_ == max_order_ && !control_.is_starting(); }

    [[gnu::always_inline]] void enter_loop() {
        loop_.put(RowLayout::x, x_, order_ + 1);
        if (keeps_rates_) loop_.put(rows_.f, f_, order_);
        loop_.put(rows_.next, solver_.next());
        loop_.put(rows_.rate, solver_.rate());
        memory_.steps_held = control_.steps_held;
    }

    [[gnu::always_inline]] std::optional<Attempt> leave_loop(const LoopStatus<double>& last) {
        control_.steps_held = memory_.steps_held;
        goes_on_from_candidate();
        failures_ = 0;
        loop_.get(RowLayout::x, solver_.next());
        solver_.keep_results();
        loop_.get(RowLayout::x, x_, order_ + 1);
        if (keeps_rates_) loop_.get(rows_.f, f_, order_);
        if (std::isnan(last.error)) return std::nullopt;
        if (last.error > 1) return reject(last.run.time.high, last.run.step, last.error);
        loop_.get(rows_.next, solver_.next());
        loop_.get(rows_.rate, solver_.rate());
        proposal_ = last.proposal;
        return pass(solver_.next(), last.excess <= 0, last.is_clear != 0);
    }

    [[gnu::always_inline]] Attempt try_step(double t, double h) {
        if (goes_on_from_candidate()) commit();
        if (grid_.needs_fit(h) || fitted_order_ != order_) fit(h);
        predict();
        const double error = correct(t + h);
        if (!(error <= 1)) [[unlikely]]
            return reject(t, h, error);
        choose_next(h, error);
        return pass(solver_.next());
    }

    void describe(Segment& segment) override {
        segment.reshape(order_);
        for (int j = 0; j <= order_; ++j) segment.set_node(j, 1 - grid_.ages()[j]);
        dispatch<write_differences>(this, &segment);
    }

    void prepare() override { solver_.prepare(); }

    [[nodiscard]] int starting_order() const override { return 1; }
    [[nodiscard]] double stability_limit() const override {
        return converges_ && (!functionals_.is_adams() || max_order_ <= 2) ? infinity : 0.1;
    }

private:
    [[nodiscard]] std::optional<KernelRequest> loop_request() const {
        // The predictor of an Adams step is too far off for two simple iterations.
        if (!converges_ || varies_order_ || functionals_.is_adams()) return std::nullopt;
        return KernelRequest{.kind = KernelKind::LinearLoop, .order = max_order_, .family = family_};
    }

    void begin(double t, const double* x, double step) override {
        if (x != solver_.next()) std::copy_n(x, n_, solver_.next());
        problem_.rates(t, solver_.next(), solver_.rate());
        x_.restart(solver_.next());
        x_.set_row(1, starting_gap * step, solver_.rate());
        f_.restart(solver_.rate());
        start_ = solver_.next();
        solver_.keep_results();
        solver_.reset();
        grid_.restart(starting_gap * step, max_order_ + 1);
        loop_.reset();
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
        with_constant<2, highest_order + 1>(max_order_ + 1, [&](auto depth) __attribute__((always_inline)) {
            grid_.fit(h, depth);
            functionals_.fit_grid(grid_, depth);
        });
        with_constant<1, highest_order>(
            order_, [&](auto order) __attribute__((always_inline)) { functionals_.fit_order(grid_, order, formula_); });
        if (!converges_ && functionals_.is_adams()) functionals_.fit_explicit(grid_, order_, explicit_weights_.data());
        fitted_order_ = order_;
    }

    /// Newton's method starts from the polynomial through the past. A single correction has its family's predictor.
    [[nodiscard]] double* extrapolated() { return converges_ ? solver_.predicted() : extrapolated_.data(); }

    [[gnu::always_inline]] void predict() {
        with_constant<1, highest_order>(order_, [&](auto order) __attribute__((always_inline)) {
            double* known = solver_.known();
            double* guess = extrapolated();
            for (std::size_t i = 0; i < n_; i += 4) {
                const AlignedQuad* x = x_.column(i);
                const Quad polynomial = extrapolate(x, grid_, order);
                quad_at(known + i) = formula_.known_terms<Quad>(x, keeps_rates_ ? f_.column(i) : nullptr, order);
                quad_at(guess + i) = polynomial;
                // Now, so that the division is done by the time that the new point is known.
                quad_at(&weights_[i]) = tolerance_.weights(i, x[0], polynomial);
            }
        });
        if (converges_) return;
        for (std::size_t i = 0; i < n_; i += 4) {
            const AlignedQuad* x = x_.column(i);
            quad_at(solver_.predicted() + i) =
                x[0] + (functionals_.is_adams()
                            ? weighted_sum(f_.column(i), explicit_weights_.data(), 0, order_)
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
        const double accuracy = accuracy_for(family_, order_);
        const CorrectorSolver::Step step{t, formula_.gamma, functionals_.steady_gamma(grid_.step(), order_), accuracy};
        if (family_ == LinearFamily::AdamsBashforth) return keep_prediction(t);
        if (!solver_.solve(step)) return infinity;
        Norms norms = measure();
        if (!converges_) return formula_.error_constant * norms.correction + norms.change;
        const bool is_solved = norms.change <= accuracy || has_contracted(norms.correction, norms.change, accuracy);
        if (!is_solved) [[unlikely]] {
            const double error = formula_.error_constant * norms.correction;
            if (error > 1 && norms.change < norms.correction / 4) return error;
            if (!solver_.solve_generally(step)) return infinity;
            norms = measure();
        }
        if (problem_.info.has_branch_points && !problem_.admits(t, solver_.next())) return infinity;
        return formula_.error_constant * norms.correction;
    }

    Attempt reject(double t, double h, double error) {
        const double retry = proposal_ = control_.after_failure(h, error, order_);
        if (++failures_ == failures_before_restart) {
            begin(t, start_, std::copysign(retry, h));
            failures_ = failures_before_restart;
        } else if (varies_order_ && failures_ >= failures_before_lower_order && order_ > 1) {
            --order_;
            steps_at_order_ = 0;
            is_rising_ = false;
        }
        return failure_by(error);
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
        if (order > 1) errors.lower = functionals_.error_constant(grid_, order - 1) * below.value();
        if (is_rising_) {
            is_rising_ = errors.lower > error || avoids_damping;
            next_order_ += is_rising_ ? 1 : 0;
            return error;
        }
        if (order > RingingPolicy::stable_order || ringing_.caps_order())
            ringing_.note_step(std::abs(h), error / formula_.error_constant / below.value());
        const int highest = ringing_.caps_order() ? RingingPolicy::stable_order : max_order_;
        if (order < highest) errors.higher = functionals_.error_constant(grid_, order + 1) * above.value();
        const int change = order > highest  ? -1
                           : avoids_damping ? std::min(highest - order, 1)
                                            : errors.best_change(order);
        next_order_ += change;
        steps_at_order_ = change == 0 ? order + 1 - steps_between_reviews : 0;
        return errors.after(change);
    }

    [[gnu::always_inline]] static void write_differences(LinearMultistep* self, Segment* segment) {
        std::array<Quad, max_rows> differences;
        for (std::size_t i = 0; i < self->n_; i += 4) {
            add_point(self->x_.column(i), self->grid_.carry(), self->order_, quad_at(self->candidate() + i),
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
    Memory<double> memory_;
    PastGrid<double>& grid_ = memory_.grid;
    StepWeights<double>& formula_ = memory_.weights;
    Functionals<double> functionals_;
    std::array<double, max_rows> explicit_weights_{};  // They give the predictor of an Adams formula.
    Differences x_, f_;
    CorrectorSolver solver_;
    HoldingControl control_;
    RingingPolicy ringing_;
    PaddedVector extrapolated_, weights_;
    RowLayout rows_;
    GeneratedLoop loop_;
    int order_ = 1;
    int next_order_ = 1;
    int fitted_order_ = 0;
    int steps_at_order_ = 0;
    int failures_ = 0;
    bool is_rising_ = true;  // After a start, the order goes up with every new point.
};

}  // namespace

std::unique_ptr<Engine> make_linear_multistep(const Plan& plan, Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<LinearMultistep>(plan.method.name, linear_family(plan.method.family), plan.method.digit,
                                             plan.corrector, problem, tolerance);
}

std::unique_ptr<Engine> make_bdf(Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<LinearMultistep>("bdf", LinearFamily::Bdf, 0, Corrector::Converge, problem, tolerance);
}

}  // namespace odec::runtime
