// The Taylor series method. The compiler supplies the recurrences; the last two terms choose the step.
#include <array>

#include "runtime/control.hpp"
#include "runtime/engines/engine.hpp"
#include "runtime/formulas/taylor.hpp"

namespace odec::runtime {
namespace {

/// Σ left[j] right[k − j] for 0 < j < k, for all the products side by side. Their count is a multiple of 4.
[[gnu::always_inline]] inline void convolve(const double* rows, std::size_t stride, std::size_t products, int k,
                                            double* __restrict out) {
    using Lanes [[gnu::vector_size(32), gnu::aligned(8)]] = double;
    const auto sum_blocks = [&]<std::size_t Count>(std::size_t first) __attribute__((always_inline)) {
        Lanes sums[Count] = {};
        const double* left = rows + stride + first;
        const double* right = rows + static_cast<std::size_t>(k - 1) * stride + products + first;
        for (int j = 1; j < k; ++j, left += stride, right -= stride) {
            for (std::size_t b = 0; b < Count; ++b) {
                sums[b] += reinterpret_cast<const Lanes*>(left)[b] * reinterpret_cast<const Lanes*>(right)[b];
            }
        }
        for (std::size_t b = 0; b < Count; ++b) reinterpret_cast<Lanes*>(out + first)[b] = sums[b];
    };
    std::size_t first = 0;
    for (; first + 16 <= products; first += 16) sum_blocks.template operator()<4>(first);
    if (products - first == 12) sum_blocks.template operator()<3>(first);
    if (products - first == 8) sum_blocks.template operator()<2>(first);
    if (products - first == 4) sum_blocks.template operator()<1>(first);
}

/// The coefficients 1 to `order`, each `stride` after the one before.
struct Series {
    const double* first;
    std::size_t stride;
    int order;
    std::size_t size;

    [[nodiscard]] const double* operator[](int k) const { return first + static_cast<std::size_t>(k - 1) * stride; }
};

[[gnu::always_inline]] inline void evaluate(const Series& series, const double* x, double s, double* __restrict out) {
    std::copy_n(series[series.order], series.size, out);
    for (int k = series.order - 1; k >= 0; --k) {
        const double* term = k > 0 ? series[k] : x;
        for (std::size_t i = 0; i < series.size; ++i) out[i] = out[i] * s + term[i];
    }
}

[[gnu::always_inline]] inline void evaluate_slope(const Series& series, double s, double* __restrict out) {
    std::fill_n(out, series.size, 0.0);
    for (int k = series.order; k > 0; --k) {
        const double* term = series[k];
        for (std::size_t i = 0; i < series.size; ++i) out[i] = out[i] * s + k * term[i];
    }
}

class Taylor final : public Engine {
public:
    Taylor(Problem& problem, const Tolerance& tolerance, int order)
        : problem_(problem),
          tolerance_(tolerance),
          n_(problem.size),
          order_(order),
          whole_(problem.find_kernel({.kind = KernelKind::TaylorStep, .order = order})),
          rates_(n_),
          slope_(n_) {
        if (whole_ == nullptr) {
            first_ = &problem.kernel(KernelKind::TaylorFirst);
            next_ = &problem.kernel(KernelKind::TaylorNext);
            products_ = first_->compiled().products;
            shared_.resize(first_->compiled().saved + products_);
        }
        stride_ = whole_ != nullptr ? n_ : 2 * products_ + (n_ + 3) / 4 * 4;
        end_ = static_cast<std::size_t>(order) * stride_;
        now_.resize(end_ + n_ + 1);
        other_.resize(now_.size());
    }

    Verdict attempt(double t, double& h) override {
        const double most = h / unit_;
        if (shortened_ >= max_shortened) return Verdict::Undefined;
        uncopied_ = std::exchange(offered_, nullptr);
        const double allowed = uncopied_ != nullptr ? collect()
                               : whole_ != nullptr  ? expand_whole(t, most)
                                                    : expand_by_orders(t, most);
        ++problem_.stats.rhs_evals;
        if (!(allowed > 0)) {
            unit_ *= 1e-3;  // The coefficients may only have overflowed.
            return Verdict::Undefined;
        }
        reach_ = std::min(allowed, most);
        double natural = allowed;
        if (!is_trusted_ || allowed > max_trusted_growth || problem_.facts.has_branch_points) {
            if (!shorten_until_consistent(t, reach_ == most ? h : reach_ * unit_)) return Verdict::Undefined;
            shortened_ = reach_ < std::min(allowed, most) ? shortened_ + 1 : 0;
            if (shortened_ > 0) natural = reach_;
            natural = std::min(natural, std::max(1.0, taylor::max_growth * reach_));
        }
        if (reach_ != most) h = reach_ * unit_;
        unit_ *= natural;
        is_trusted_ = true;
        now_.swap(other_);
        state_ = &now_[end_];
        return Verdict::Accepted;
    }

    void interpolate(double fraction, double* out) override {
        widely<evaluate>(series(now_), &other_[end_], fraction * reach_, out);
    }

    [[nodiscard]] std::optional<KernelRequest> lane_request() const override {
        return KernelRequest{.kind = KernelKind::TaylorStep, .order = order_};
    }

    bool offer(double t, double h, const Lane& lane) override {
        const std::array clock{t, unit_, tolerance_.relative(), h / unit_};
        for (std::size_t k = 0; k < clock.size(); ++k) lane.clock[k * lane.width] = clock[k];
        for (std::size_t i = 0; i < n_; ++i) {
            lane.state[i * lane.width] = state_[i];
            lane.second[i * lane.width] = tolerance_.absolute()[i];
        }
        offered_ = &lane;
        return true;
    }

    [[nodiscard]] int starting_order() const override { return order_; }
    [[nodiscard]] double stability_limit() const override { return 1.3 + 0.37 * order_; }

private:
    // Last terms that vanish say nothing of the next ones, and show as a sudden growth of the step.
    static constexpr double max_trusted_growth = 2.5;

    // A solution that stays at a branch point is for an engine that needs only f.
    static constexpr int max_shortened = 12;

    void begin(double, const double* x, double step) override {
        std::copy_n(x, n_, &now_[end_]);
        state_ = &now_[end_];
        unit_ = step;
        is_trusted_ = false;
        shortened_ = 0;
        offered_ = nullptr;
        proposal_ = infinity;
    }

    /// Most steps never need their coefficients, so they stay in the lane until one does.
    Series series(Vector& rows) {
        double* first = &rows[2 * products_];
        if (const Lane* lane = std::exchange(uncopied_, nullptr)) {
            for (std::size_t k = 0; k < static_cast<std::size_t>(order_); ++k) {
                for (std::size_t i = 0; i < n_; ++i) first[k * stride_ + i] = lane->third[(k * n_ + i) * lane->width];
            }
        }
        return {first, stride_, order_, n_};
    }

    double collect() {
        const double* results = uncopied_->third + static_cast<std::size_t>(order_) * n_ * uncopied_->width;
        for (std::size_t i = 0; i < n_; ++i) other_[end_ + i] = results[i * uncopied_->width];
        return results[n_ * uncopied_->width];
    }

    double expand_whole(double t, double most) {
        const std::array clock{t, unit_, tolerance_.relative(), most};
        (*whole_)(clock.data(), state_, tolerance_.absolute(), other_.data());
        return other_[end_ + n_];
    }

    double expand_by_orders(double t, double most) {
        const std::array start{t, unit_};
        (*first_)(start.data(), state_, shared_.data(), other_.data());
        const Series terms = series(other_);
        double* sums = shared_.data() + first_->compiled().saved;
        for (int k = 1; k < order_; ++k) {
            widely<convolve>(other_.data(), stride_, products_, k, sums);
            const std::array<double, 4> clock{unit_ * inverses[k + 1], static_cast<double>(k), inverses[k],
                                              k == 1 ? unit_ : 0};
            (*next_)(clock.data(), terms[k], shared_.data(), &other_[static_cast<std::size_t>(k) * stride_]);
        }
        double allowed = taylor::max_growth;
        for (const int k : {order_ - 1, order_}) {
            allowed =
                std::min(allowed, taylor::safety * rough_pow(tolerance_.norm(terms[k], state_, state_), -inverses[k]));
        }
        widely<evaluate>(terms, state_, std::min(allowed, most), &other_[end_]);
        return all_finite(&other_[end_], n_) ? allowed : 0;
    }

    /// A series runs smoothly on past a branch point, so its slope at the end is checked against f.
    bool shorten_until_consistent(double t, double h) {
        constexpr int max_halvings = 30;
        double* x = &other_[end_];
        for (int i = 0; i < max_halvings; ++i) {
            problem_.rates(t + h, x, rates_.data());
            widely<evaluate_slope>(series(other_), reach_, slope_.data());
            add_scaled(slope_.data(), -unit_, rates_.data(), n_);
            if (reach_ * tolerance_.norm(slope_.data(), state_, x) <= 2 * (order_ + 1)) return true;
            reach_ /= 2;
            h /= 2;
            widely<evaluate>(series(other_), state_, reach_, x);
        }
        return false;
    }

    static constexpr auto inverses = [] {
        std::array<double, taylor::max_order + 1> table{};
        for (std::size_t k = 1; k < table.size(); ++k) table[k] = 1.0 / static_cast<double>(k);
        return table;
    }();

    Problem& problem_;
    const Tolerance& tolerance_;
    std::size_t n_;
    int order_;
    Kernel* whole_;
    Kernel* first_ = nullptr;
    Kernel* next_ = nullptr;
    std::size_t products_ = 0;
    std::size_t stride_ = 0;
    std::size_t end_ = 0;  // Where x follows the rows.
    double unit_ = 0;      // The series is in powers of time over this, so that no unit of time overflows it.
    double reach_ = 0;     // The last step, in the unit that it had.
    bool is_trusted_ = false;
    int shortened_ = 0;
    const Lane* offered_ = nullptr;
    const Lane* uncopied_ = nullptr;
    Vector now_, other_, shared_, rates_, slope_;
};

}  // namespace

int taylor_order(double tolerance) {
    const double order = std::ceil(3 - 0.55 * std::log(std::max(tolerance, epsilon)));
    return static_cast<int>(std::clamp<double>(order, 8, taylor::max_order));
}

std::unique_ptr<Engine> make_taylor(Problem& problem, const Tolerance& tolerance, int order) {
    return std::make_unique<Taylor>(problem, tolerance, order);
}

}  // namespace odec::runtime
