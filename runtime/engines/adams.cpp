// Adams PECE of orders 1 to 12 on any grid (Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I,
// sections III.5 and III.7). Order k predicts with k past values of f, and corrects with one more.
#include "runtime/engines/control.hpp"
#include "runtime/engines/looping_engine.hpp"
#include "runtime/formulas/weights.hpp"
#include "runtime/numerics/differences.hpp"
#include "runtime/solvers/corrector_solver.hpp"

namespace odec::runtime {
namespace {

constexpr int max_order = 12;
constexpr int failures_before_first_order = 3;
using Table = std::array<double, max_order + 2>;

class Adams final : public LoopingEngine<Adams> {
public:
    Adams(Problem& problem, const Tolerance& tolerance)
        : LoopingEngine("adams", problem.info),
          problem_(problem),
          tolerance_(tolerance),
          n_(problem.size),
          f_(n_, max_order + 2),
          solver_(problem, tolerance, Corrector::Pece, false),
          extrapolated_(n_) {
        for (int d = 0; d <= max_order + 1; ++d) moments_[d] = monomial::step_integral<double>(d);
    }

    [[gnu::always_inline]] Attempt try_step(double t, double h) {
        if (goes_on_from_candidate()) commit();
        fit(h);
        predict(h);
        solver_.solve({t + h, h * sums_[order_]});
        const OrderErrors errors = measure(h);
        const bool goes_lower = errors.lower <= errors.same;
        if (!(errors.same <= 1)) {
            proposal_ = std::abs(h) * retry_factor(errors.same, order_);
            order_ = ++failures_ >= failures_before_first_order ? 1 : order_ - (goes_lower && order_ > 1 ? 1 : 0);
            is_starting_ = is_starting_ && points_ == 1;
            return failure_by(errors.same);
        }
        choose_next(h, errors);
        return pass(solver_.next());
    }

    /// The integral of the polynomial through f, tilted to meet both ends of the step.
    void describe(Segment& segment) override {
        segment.reshape(order_ + 1);
        for (int d = 0; d <= order_; ++d) segment.set_node(d, 1);
        dispatch<integrate>(this, &segment);
    }

    void prepare() override { solver_.prepare(); }

    [[nodiscard]] int starting_order() const override { return 1; }
    [[nodiscard]] double stability_limit() const override { return 1; }

private:
    void begin(double t, const double* x, double step) override {
        if (x != solver_.next()) std::copy_n(x, n_, solver_.next());
        problem_.rates(t, solver_.next(), solver_.rate());
        f_.restart(solver_.rate());
        start_ = solver_.next();
        solver_.keep_results();
        grid_.restart(step, max_order + 1);
        order_ = points_ = 1;
        failures_ = 0;
        is_starting_ = true;
    }

    [[nodiscard]] int depth() const { return std::min(order_ + 1, points_); }

    [[gnu::always_inline]] void commit() {
        const int last = depth();
        for (std::size_t i = 0; i < n_; i += 4)
            add_point(f_.column(i), grid_.carry(), last, quad_at(solver_.rate() + i), f_.column(i));
        solver_.keep_results();
        grid_.commit();
        points_ = last + 1;
        order_ = next_order_;
        failures_ = 0;
    }

    [[gnu::always_inline]] void fit(double h) {
        const int last = depth();
        grid_.fit(h, last);
        integrals_ = moments_;
        to_newton_basis(integrals_.data(), grid_.ages(), last);
        sums_[0] = 1;
        for (int j = 1; j <= last; ++j) sums_[j] = sums_[j - 1] + (integrals_[j] *= grid_.inverse_products()[j]);
    }

    [[gnu::always_inline]] void predict(double h) {
        for (std::size_t i = 0; i < n_; i += 4) {
            Quad rate{};
            Quad change{};
            for (int j = order_ - 1; j >= 0; --j) {
                const Quad carried = grid_.carry()[j] * f_.column(i)[j];
                rate += carried;
                change += sums_[j] * carried;
            }
            quad_at(&extrapolated_[i]) = rate;
            quad_at(solver_.predicted() + i) = quad_at(start_ + i) + h * change;
            quad_at(solver_.known() + i) = quad_at(start_ + i) + h * (change - sums_[order_] * rate);
        }
    }

    [[gnu::always_inline]] OrderErrors measure(double h) {
        const int k = order_;
        const bool knows_higher = depth() > k && k < max_order;
        std::array<LargestOfQuads, 3> sizes;
        for (std::size_t i = 0; i < n_; i += 4) {
            const Quad weights = tolerance_.weights(i, quad_at(start_ + i), quad_at(solver_.next() + i));
            const Quad difference = quad_at(solver_.rate() + i) - quad_at(&extrapolated_[i]);
            sizes[0].add((difference + grid_.carry()[k - 1] * f_.column(i)[k - 1]) * weights);
            // With f at the predicted point, which also shows a step that is past the edge of stability.
            sizes[1].add((difference - quad_at(solver_.change() + i) / (h * sums_[k])) * weights);
            if (knows_higher) sizes[2].add((difference - grid_.carry()[k] * f_.column(i)[k]) * weights);
        }
        const auto error = [&](int order) __attribute__((always_inline)) {
            return std::abs(h * integrals_[order]) * sizes[order - k + 1].value();
        };
        return {k > 1 ? error(k - 1) : infinity, error(k), knows_higher ? error(k + 1) : infinity};
    }

    [[gnu::always_inline]] void choose_next(double h, const OrderErrors& errors) {
        const int change = errors.lower <= errors.same ? -1 : errors.higher < 0.7 * errors.same ? 1 : 0;
        is_starting_ = is_starting_ && change >= 0 && order_ < max_order && errors.same < 0.1;
        next_order_ = order_ + (is_starting_ ? 1 : change);
        const double factor = std::clamp(0.8 * ideal_factor(errors.after(change), next_order_), 0.5, 2.0);
        proposal_ = std::abs(h) * (is_starting_ ? 2 : factor);
    }

    [[gnu::always_inline]] static void integrate(Adams* self, Segment* segment) {
        const int k = self->order_;
        const auto& grid = self->grid_;
        std::array<Quad, max_order + 2> g;
        for (std::size_t i = 0; i < self->n_; i += 4) {
            add_point(self->f_.column(i), grid.carry(), k, quad_at(self->solver_.rate() + i), g.data());
            for (int j = 0; j <= k; ++j) g[j] *= grid.step() * grid.inverse_products()[j];
            // This turns Newton's form into powers.
            for (int j = k - 1; j > 0; --j) {
                for (int d = j; d < k; ++d) g[d] += grid.ages()[j] * g[d + 1];
            }
            const Quad end = quad_at(segment->coefficient(0) + i) = quad_at(self->candidate() + i);
            Quad slope = end - quad_at(self->start_ + i);
            for (int d = 1; d <= k; ++d) {
                quad_at(segment->coefficient(d + 1) + i) = g[d] / static_cast<double>(d + 1);
                slope -= self->moments_[d] * g[d];
            }
            quad_at(segment->coefficient(1) + i) = slope;
        }
    }

    Problem& problem_;
    const Tolerance& tolerance_;
    std::size_t n_;
    StepGrid<double, max_order + 1> grid_;
    Differences f_;
    CorrectorSolver solver_;
    PaddedVector extrapolated_;  // f at the new point, by the polynomial through the past.
    Table moments_{};
    Table integrals_{};  // Over the step, of the polynomial that each difference multiplies.
    Table sums_{};       // Of those, from the first on.
    int order_ = 1;
    int next_order_ = 1;
    int points_ = 1;
    int failures_ = 0;
    bool is_starting_ = true;
};

}  // namespace

std::unique_ptr<Engine> make_adams(Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<Adams>(problem, tolerance);
}

}  // namespace odec::runtime
