// ESIMM under error control, at one order or at the best of 3 to 6. formulas/esimm_step.hpp has the arithmetic.
#include "runtime/engines/control.hpp"
#include "runtime/engines/looping_engine.hpp"
#include "runtime/formulas/esimm_step.hpp"
#include "runtime/solvers/basic_steps.hpp"

namespace odec::runtime {
namespace {

using namespace esimm_step;

constexpr int lowest_variable_order = 3;

/// The last points, newest first and one after another, as the kernel reads them.
class Window {
public:
    Window(std::size_t size, int points)
        : stride_(in_quads(size)),
          kept_(static_cast<std::size_t>(points) * stride_),
          storage_(kept_ + (size < 64 ? 64 : 2) * stride_),
          newest_(storage_.size() - kept_) {}

    /// Point 1 is the newest, and point 0 the one being computed.
    [[nodiscard]] double* x(int point) { return storage_.data() + newest_ - stride_ + point * stride_; }
    [[gnu::always_inline]] void push() {
        newest_ -= stride_;
        if (newest_ > 0) return;
        newest_ = storage_.size() - kept_;
        std::copy_backward(storage_.begin(), storage_.begin() + static_cast<std::ptrdiff_t>(kept_), storage_.end());
    }

private:
    std::size_t stride_, kept_;
    AlignedVector storage_;
    std::size_t newest_;
};

class Esimm final : public GeneratedEngine<Esimm> {
public:
    Esimm(const Plan& plan, Problem& problem, const Tolerance& tolerance)
        : GeneratedEngine(plan.method.name, problem.info),
          problem_(problem),
          tolerance_(tolerance),
          n_(problem.size),
          stride_(in_quads(n_)),
          varies_order_(plan.method.digit == 0),
          max_order_(varies_order_ ? highest_order : plan.method.digit),
          stages_(stages_of(max_order_)),
          kept_points_(points_of(max_order_)),
          is_cd_(plan.base == Base::Cd),
          steps_(plan, problem, tolerance, stages_, false),
          window_(n_, kept_points_),
          control_(control),
          first_rate_(n_),
          loop_(problem, tolerance, loop_request(plan), memory_, kept_points_ + 1, stages_) {
        lane_request_ = loop_.lane_request();
    }

    GeneratedLoop& generated_loop() { return loop_; }
    [[nodiscard]] bool is_ready_for_loop() const {
        return points_ == kept_points_ && !is_rising_ && !control_.is_starting();
    }

    [[gnu::always_inline]] void enter_loop() {
        for (int j = 0; j < kept_points_; ++j) loop_.put(j, window_.x(j));
        memory_.steps_held = control_.steps_held;
    }

    [[gnu::always_inline]] std::optional<Attempt> leave_loop(const LoopStatus<double>& last) {
        control_.steps_held = memory_.steps_held;
        goes_on_from_candidate();
        failures_ = 0;
        window_.push();
        for (int j = 0; j <= kept_points_; ++j) loop_.get(j, window_.x(j));
        start_ = window_.x(1);
        // The basic steps know nothing of the weights that the loop has fitted.
        is_fitted_ = false;
        if (std::isnan(last.error)) return std::nullopt;
        if (last.error > 1) return reject(last.run.time.high, last.run.step, last.error);
        proposal_ = last.proposal;
        return pass(window_.x(0), last.excess <= 0, last.is_clear != 0);
    }

    [[gnu::always_inline]] Attempt try_step(double t, double h) {
        if (goes_on_from_candidate()) commit();
        if (h != memory_.step || !is_fitted_) fit(h);
        const double error = take_step(t, h);
        if (!(error <= 1)) [[unlikely]]
            return reject(t, h, error);
        choose_next(h, error);
        return pass(window_.x(0));
    }

    void describe(Segment& segment) override {
        std::array<Segment::Sample, highest_order + 1> samples;
        const int last = std::min(points_, std::max(order_, 3));
        for (int j = 0; j <= last; ++j) samples[j] = {j == 0 ? 1 : -memory_.ages[j] / memory_.step, {window_.x(j)}};
        if (last < 3) samples[last].derivatives[1] = first_rate_.data();
        segment.fit(std::span(samples).first(last + 1));
    }

    void prepare() override { steps_.prepare(); }

    [[nodiscard]] int starting_order() const override { return 1; }
    [[nodiscard]] double stability_limit() const override { return is_cd_ ? 1 : infinity; }

private:
    [[nodiscard]] std::optional<KernelRequest> loop_request(const Plan& plan) const {
        if (varies_order_ || !is_cd_) return std::nullopt;
        return KernelRequest{.kind = KernelKind::EsimmLoop, .order = max_order_, .cd_order = plan.cd_order};
    }

    void begin(double t, const double* x, double) override {
        // The kernel takes every stage, so those that have no point yet get a step of 0 from this one.
        for (int j = 1; j <= kept_points_; ++j) {
            if (x != window_.x(j)) std::copy_n(x, n_, window_.x(j));
        }
        start_ = window_.x(1);
        problem_.rates(t, start_, first_rate_.data());
        memory_ = {};
        is_fitted_ = false;
        loop_.reset();
        points_ = 1;
        order_ = 2;
        failures_ = steps_at_order_ = 0;
        is_rising_ = true;
        steps_.reset();
        control_.restart();
    }

    [[gnu::always_inline]] void commit() {
        window_.push();
        start_ = window_.x(1);
        failures_ = 0;
        if (memory_.even_steps >= kept_points_ && next_order_ == order_) return;
        memory_.commit(kept_points_);
        if (next_order_ != order_) memory_.even_steps = 0;
        points_ = std::min(points_ + 1, kept_points_);
        order_ = next_order_;
        is_fitted_ = is_fitted_ && memory_.even_steps >= stages_;
    }

    [[gnu::always_inline]] void fit(double h) {
        // One stage more than the formula needs lets the order above be judged.
        used_stages_ = std::min(varies_order_ ? order_ : stages_, std::min(stages_, points_));
        for (int j = 1; j < highest_order; ++j) steps_.set_step(j - 1, j <= used_stages_ ? h + memory_.ages[j] : 0);
        with_constant<2, highest_order>(order_,
                                        [&](auto order) __attribute__((always_inline)) { memory_.fit(h, order); });
        is_fitted_ = true;
    }

    /// Gives the error.
    [[gnu::always_inline]] double take_step(double t, double h) {
        steps_.set_starts(t, &memory_.ages[1]);
        if (!steps_.take(start_, used_stages_)) return infinity;
        const double* before = start_;
        double* next = window_.x(0);
        const double* ends = steps_.end(0);
        const std::size_t stride = stride_;
        LargestOfQuads errors;
        with_constant<2, highest_order - 1>(std::max(order_ - 1, 2), [&](auto last) __attribute__((always_inline)) {
            for (std::size_t i = 0; i < stride; i += 4) {
                const Quad first = quad_at(ends + i);
                auto [point, error] = memory_.combine(
                    last, [&](int j) __attribute__((always_inline)) { return quad_at(ends + (j - 1) * stride + i); });
                if (last == 2 && points_ == 1) {
                    // The first step has only Euler's to be compared with.
                    point = first;
                    error = first - quad_at(before + i) - h * quad_at(&first_rate_[i]);
                }
                quad_at(next + i) = point;
                errors.add(error * tolerance_.weights(i, quad_at(before + i), first));
            }
        });
        if (problem_.info.has_branch_points && !problem_.admits(t + h, next)) return infinity;
        return errors.value();
    }

    [[nodiscard]] int estimate_order(int order) const { return points_ == 1 ? 1 : std::max(order - 1, 2); }

    Attempt reject(double t, double h, double error) {
        proposal_ = control_.after_failure(h, error, estimate_order(order_));
        if (++failures_ == failures_before_restart && points_ > 1) begin(t, start_, h);
        return failure_by(error);
    }

    [[gnu::always_inline]] void choose_next(double h, double error) {
        next_order_ = order_;
        is_rising_ = is_rising_ && order_ < max_order_;
        if (is_rising_) {
            proposal_ = std::abs(h) * growth_with_order(error, estimate_order(next_order_++));
            return;
        }
        if (varies_order_ && ++steps_at_order_ > 2 * order_) error = review_order(error);
        proposal_ = control_.after_success(h, error, estimate_order(next_order_));
    }

    /// This serves after a start. If the solution has one scale of time, an estimate of order q allows a step of
    /// tolerance^(1 / (q + 1)) of it, and the next estimate's order is one more.
    [[nodiscard]] double growth_with_order(double error, int order) const {
        constexpr double safety = 0.5;
        const double gain = rough_pow(tolerance_.level(), -1.0 / ((order + 1) * (order + 2)));
        return std::min(safety * gain * ideal_factor(error, order), 2 * control.max_growth);
    }

    double review_order(double error) {
        OrderErrors errors{.same = error};
        if (order_ > lowest_variable_order) errors.lower = error_at(order_ - 1);
        if (order_ < max_order_) errors.higher = error_at(order_ + 1);
        const int change = errors.best_change(estimate_order(order_));
        next_order_ += change;
        steps_at_order_ = 0;
        return errors.after(change);
    }

    [[nodiscard]] double error_at(int order) {
        const auto nodes = memory_.nodes();
        const Weights<double> upper = esimm_weights<double>(order, nodes);
        const Weights<double> lower = esimm_weights<double>(order - 1, nodes);
        Largest result;
        for (std::size_t i = 0; i < n_; ++i) {
            double error = 0;
            for (int j = 2; j < order; ++j) error += (upper[j] - lower[j]) * (steps_.end(j - 1)[i] - steps_.end(0)[i]);
            result.add(error / tolerance_.allowed(i, std::max(std::abs(window_.x(0)[i]), std::abs(window_.x(1)[i]))));
        }
        return result.value();
    }

    Problem& problem_;
    const Tolerance& tolerance_;
    std::size_t n_, stride_;
    bool varies_order_;
    int max_order_, stages_, kept_points_;
    bool is_cd_;
    BasicSteps steps_;
    Window window_;
    HoldingControl control_;
    PaddedVector first_rate_;  // It is f at the first point after a start.
    Memory<double> memory_;
    GeneratedLoop loop_;
    int points_ = 1;
    int used_stages_ = 1;
    int order_ = 2;
    int next_order_ = 2;
    int steps_at_order_ = 0;
    int failures_ = 0;
    bool is_fitted_ = false;  // Another step of the same length would have the same weights.
    bool is_rising_ = true;   // After a start, the order goes up with every new point.
};

}  // namespace

std::unique_ptr<Engine> make_esimm(const Plan& plan, Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<Esimm>(plan, problem, tolerance);
}

}  // namespace odec::runtime
