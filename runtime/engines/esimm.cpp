// ESIMM under error control, at one order or at the best of 3 to 6. formulas/esimm.hpp has the method.
// The error is estimated by the difference from the order below, which costs no further basic step.
#include "runtime/formulas/esimm.hpp"

#include "runtime/engines/control.hpp"
#include "runtime/engines/looping_engine.hpp"
#include "runtime/solvers/basic_steps.hpp"

namespace odec::runtime {
namespace {

constexpr int lowest_variable_order = 3;
constexpr int highest_order = 6;
// More growth makes the stages so alike that their weights grow large. New weights cost nearly as much as a step.
constexpr HoldingControl::Settings control_settings{.max_growth = 2, .least_cut = 0.86, .least_growth = 1.25};

using StageWeights = std::array<double, highest_order>;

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

class Esimm final : public LoopingEngine<Esimm> {
public:
    Esimm(const Plan& plan, Problem& problem, const Tolerance& tolerance)
        : problem_(problem),
          tolerance_(tolerance),
          n_(problem.size),
          stride_(in_quads(n_)),
          varies_order_(plan.method.digit == 0),
          max_order_(varies_order_ ? highest_order : plan.method.digit),
          stages_(std::max(max_order_ - 1, 2)),
          kept_points_(std::max(max_order_, 3)),
          is_cd_(plan.base == Base::Cd),
          steps_(plan, problem, tolerance, stages_, false),
          window_(n_, kept_points_),
          control_(control_settings),
          first_rate_(n_) {}

    [[gnu::always_inline]] Verdict try_step(double t, double h) {
        if (goes_on_from_pending()) commit();
        if (h != step_ || !is_steady()) fit(h);
        const double error = take_step(t, h);
        if (!(error <= 1)) [[unlikely]]
            return reject(t, h, error);
        choose_next(h, error);
        return accept(state_, window_.x(0));
    }

    void describe(Segment& segment) override {
        std::array<Segment::Sample, highest_order + 1> samples;
        const int last = std::min(points_, std::max(order_, 3));
        for (int j = 0; j <= last; ++j) samples[j] = {j == 0 ? 1 : -ages_[j] / step_, {window_.x(j)}};
        if (last < 3) samples[last].derivatives[1] = first_rate_.data();
        segment.fit(std::span(samples).first(last + 1));
    }

    [[nodiscard]] int starting_order() const override { return 1; }
    [[nodiscard]] double stability_limit() const override { return is_cd_ ? 1 : infinity; }

private:
    void begin(double t, const double* x, double) override {
        // The kernel takes every stage, so those that have no point yet get a step of 0 from this one.
        for (int j = 1; j <= kept_points_; ++j) {
            if (x != window_.x(j)) std::copy_n(x, n_, window_.x(j));
        }
        state_ = window_.x(1);
        problem_.rates(t, state_, first_rate_.data());
        ages_ = {};
        points_ = 1;
        order_ = 2;
        even_steps_ = failures_ = steps_at_order_ = 0;
        is_rising_ = true;
        steps_.reset();
        control_.restart();
    }

    /// Whether the last steps were all alike, so that another such step has the same weights.
    [[nodiscard]] bool is_steady() const { return even_steps_ >= stages_ && points_ == kept_points_; }

    [[gnu::always_inline]] void commit() {
        window_.push();
        state_ = window_.x(1);
        failures_ = 0;
        if (even_steps_ >= kept_points_ && next_order_ == order_) return;
        even_steps_ = next_order_ == order_ ? even_steps_ + 1 : 0;
        for (int j = highest_order; j > 1; --j) ages_[j] = ages_[j - 1] + step_;
        points_ = std::min(points_ + 1, kept_points_);
        order_ = next_order_;
    }

    [[gnu::always_inline]] void fit(double h) {
        if (h != step_) even_steps_ = 0;
        step_ = h;
        // One stage more than the formula needs lets the order above be judged.
        used_stages_ = std::min(varies_order_ ? order_ : stages_, std::min(stages_, points_));
        const double inverse = 1 / h;
        for (int j = 2; j <= highest_order; ++j) nodes_[j] = -1 - ages_[j] * inverse;
        for (int j = 1; j < highest_order; ++j) steps_.set_step(j - 1, j <= used_stages_ ? h + ages_[j] : 0);
        if (order_ == 2) {
            // The last two steps against one long one. The error of each is the same multiple of its length cubed.
            weights_[2] = 0;
            error_weights_[2] = points_ > 1 ? 1 / (3 * nodes_[2] * (nodes_[2] + 1)) : 0;
            return;
        }
        with_constant<3, highest_order>(order_, [&](auto order) __attribute__((always_inline)) {
            const auto [upper, lower] = esimm_weight_pair<order>(nodes_.data());
            for (int i = 2; i < order; ++i) {
                weights_[i] = upper[i];
                error_weights_[i] = upper[i] - lower[i];
            }
        });
    }

    /// Gives the error.
    [[gnu::always_inline]] double take_step(double t, double h) {
        steps_.set_starts(t, &ages_[1]);
        if (!steps_.take(state_, used_stages_)) return infinity;
        const double* before = state_;
        double* next = window_.x(0);
        const double* ends = steps_.end(0);
        const std::size_t stride = stride_;
        LargestOfQuads errors;
        with_constant<2, highest_order - 1>(std::max(order_ - 1, 2), [&](auto last) __attribute__((always_inline)) {
            for (std::size_t i = 0; i < stride; i += 4) {
                const Quad first = quad_at(ends + i);
                Quad change{};
                Quad error{};
                for (int j = last; j > 1; --j) {
                    const Quad difference = quad_at(ends + (j - 1) * stride + i) - first;
                    change += weights_[j] * difference;
                    error += error_weights_[j] * difference;
                }
                if (last == 2 && points_ == 1) {
                    // The first step has only Euler's to be compared with.
                    change = Quad{};
                    error = first - quad_at(before + i) - h * quad_at(&first_rate_[i]);
                }
                quad_at(next + i) = first + change;
                errors.add(error * tolerance_.weights(i, quad_at(before + i), first));
            }
        });
        if (problem_.info.has_branch_points && !problem_.admits(t + h, next)) return infinity;
        return errors.value();
    }

    [[nodiscard]] int estimate_order(int order) const { return points_ == 1 ? 1 : std::max(order - 1, 2); }

    Verdict reject(double t, double h, double error) {
        proposal_ = control_.after_failure(h, error, estimate_order(order_));
        if (++failures_ == failures_before_restart && points_ > 1) begin(t, state_, h);
        return rejection(error);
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

    /// After a start. If the solution has one scale of time, an estimate of order q allows a step of
    /// tolerance^(1 / (q + 1)) of it, and the next estimate's order is one more.
    [[nodiscard]] double growth_with_order(double error, int order) const {
        constexpr double safety = 0.5;
        const double gain = rough_pow(tolerance_.level(), -1.0 / ((order + 1) * (order + 2)));
        return std::min(safety * gain * ideal_factor(error, order), 2 * control_settings.max_growth);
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
        const Weights<double> upper = esimm_weights<double>(order, nodes_);
        const Weights<double> lower = esimm_weights<double>(order - 1, nodes_);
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
    PaddedVector first_rate_;  // At the first point after a start.
    double step_ = 0;
    std::array<double, BasicSteps::max_stages + 1> ages_{};  // How long before point 1 each one lies.
    std::array<double, highest_order + 1> nodes_{0, -1};
    StageWeights weights_{}, error_weights_{};  // Of the stages 2 and up, on their differences from the first.
    int points_ = 1;
    int used_stages_ = 1;
    int order_ = 2;
    int next_order_ = 2;
    int even_steps_ = 0;
    int steps_at_order_ = 0;
    int failures_ = 0;
    bool is_rising_ = true;  // After a start, the order goes up with every new point.
};

}  // namespace

std::unique_ptr<Engine> make_esimm(const Plan& plan, Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<Esimm>(plan, problem, tolerance);
}

}  // namespace odec::runtime
