// The Taylor series method. The compiler supplies the recurrences; the last two terms choose the step.
#include <array>

#include "runtime/engines/control.hpp"
#include "runtime/engines/engine.hpp"
#include "runtime/formulas/taylor.hpp"

namespace odec::runtime {
namespace {

/// Σ left[j] right[k − j] for 0 < j < k, for Count quads of products. The two terms with the newest row come last,
/// so that the others need not wait for it.
template <std::size_t Count>
[[gnu::always_inline]] inline void sum_quads(const double* rows, std::size_t stride, std::size_t products,
                                             std::size_t k, double* out) {
    Quad sums[Count] = {};
    const auto add = [&](std::size_t j) __attribute__((always_inline)) {
        const auto* left = reinterpret_cast<const Quad*>(rows + j * stride);
        const auto* right = reinterpret_cast<const Quad*>(rows + (k - j) * stride + products);
#pragma GCC unroll 8
        for (std::size_t b = 0; b < Count; ++b) sums[b] += left[b] * right[b];
    };
#pragma GCC unroll 1
    for (std::size_t j = 2; j + 1 < k; ++j) add(j);
    if (k > 2) add(1);
    add(k - 1);
#pragma GCC unroll 8
    for (std::size_t b = 0; b < Count; ++b) reinterpret_cast<Quad*>(out)[b] = sums[b];
}

[[gnu::always_inline]] inline void convolve(const double* rows, std::size_t stride, std::size_t products, std::size_t k,
                                            double* out) {
    std::size_t first = 0;
    for (; first + 32 <= products; first += 32) sum_quads<8>(rows + first, stride, products, k, out + first);
    switch ((products - first) / 4) {
        case 1: return sum_quads<1>(rows + first, stride, products, k, out + first);
        case 2: return sum_quads<2>(rows + first, stride, products, k, out + first);
        case 3: return sum_quads<3>(rows + first, stride, products, k, out + first);
        case 4: return sum_quads<4>(rows + first, stride, products, k, out + first);
        case 5: return sum_quads<5>(rows + first, stride, products, k, out + first);
        case 6: return sum_quads<6>(rows + first, stride, products, k, out + first);
        case 7: return sum_quads<7>(rows + first, stride, products, k, out + first);
        default: return;
    }
}

constexpr auto inverses = [] {
    std::array<double, taylor::max_order + 1> table{};
    for (std::size_t k = 1; k < table.size(); ++k) table[k] = 1.0 / static_cast<double>(k);
    return table;
}();

/// Rows 1 to order − 1, from row 0.
struct Expansion {
    Kernel& next;
    double* rows;
    std::size_t stride, products, order;
    double* shared;
    double* sums;
};

[[gnu::always_inline]] inline void expand(const Expansion* e, double unit) {
    const auto [next, rows, stride, products, order, shared, sums] = *e;
    std::fill_n(sums, products, 0.0);
    for (std::size_t k = 1; k < order; ++k) {
        if (k > 1) convolve(rows, stride, products, k, sums);
        const std::array<double, 4> clock{unit * inverses[k + 1], static_cast<double>(static_cast<int>(k)), inverses[k],
                                          k == 1 ? unit : 0};
        next(clock.data(), rows + (k - 1) * stride + 2 * products, shared, rows + k * stride);
    }
}

/// The coefficients 1 to `order`, each `stride` after the one before.
struct Series {
    const double* first;
    std::size_t stride;
    int order;
    std::size_t size;

    [[nodiscard]] const double* operator[](int k) const { return first + static_cast<std::size_t>(k - 1) * stride; }
};

/// x + Σ series[k] sᵏ, or its derivative by s. All three arrays may be overrun to a whole quad.
template <bool IsSlope>
[[gnu::always_inline]] inline void evaluate(const Series series, const double* x, double s, double* out) {
    for (std::size_t i = 0; i < series.size; i += 4) {
        // Even and odd powers side by side, which halves the wait.
        Quad sums[2] = {};
        const auto add = [&](Quad& sum, int k) __attribute__((always_inline)) {
            const Quad term = *reinterpret_cast<const Quad*>(series[k] + i);
            sum = sum * (s * s) + (IsSlope ? static_cast<double>(k) * term : term);
        };
        if (series.order % 2 != 0) add(sums[1], series.order);
        for (int k = series.order / 2 * 2; k > 0; k -= 2) {
            add(sums[0], k);
            add(sums[1], k - 1);
        }
        const Quad sum = sums[1] + s * sums[0];
        *reinterpret_cast<Quad*>(out + i) = IsSlope ? sum : *reinterpret_cast<const Quad*>(x + i) + s * sum;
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
          slope_(in_quads(n_)) {
        if (whole_ == nullptr) {
            order_ += taylor::extra_orders;
            first_ = &problem.kernel(KernelKind::TaylorFirst);
            next_ = &problem.kernel(KernelKind::TaylorNext);
            products_ = first_->compiled().products;
            shared_.resize(first_->compiled().saved + products_);
        }
        stride_ = whole_ != nullptr ? n_ : 2 * products_ + in_quads(n_);
        end_ = static_cast<std::size_t>(order_) * stride_;
        now_.resize(end_ + in_quads(n_ + 1));
        other_.resize(now_.size());
    }

    Verdict attempt(double t, double& h) override {
        if (shortened_ >= max_shortened) return Verdict::Undefined;
        uncopied_ = std::exchange(offered_, nullptr);
        if (uncopied_ != nullptr && (*uncopied_)[Leash::StepsTaken] > 0) catch_up(*uncopied_);
        const double most = h / unit_;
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
        if (!is_trusted_ || allowed > max_trusted_growth || problem_.info.has_branch_points) {
            if (!shorten_until_consistent(t, reach_ == most ? h : reach_ * unit_)) return Verdict::Undefined;
            shortened_ = reach_ < std::min(allowed, most) ? shortened_ + 1 : 0;
            if (shortened_ > 0) natural = reach_;
            natural = std::min(natural, std::max(1.0, taylor::max_growth * reach_));
        }
        if (reach_ != most) h = reach_ * unit_;
        unit_ *= natural;
        is_trusted_ = true;
        now_.swap(other_);
        state_before_ = state_;
        state_ = &now_[end_];
        return Verdict::Accepted;
    }

    void interpolate(double fraction, double* out) override {
        dispatch<evaluate<false>>(series(now_), &other_[end_], fraction * reach_, slope_.data());
        std::copy_n(slope_.begin(), n_, out);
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
        lane[Leash::MaxGrowth] =
            is_trusted_ && !problem_.info.has_branch_points && shortened_ == 0 ? max_trusted_growth : 0;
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
    Series series(AlignedVector& rows) {
        double* first = &rows[2 * products_];
        if (const Lane* lane = std::exchange(uncopied_, nullptr)) {
            for (std::size_t k = 0; k < static_cast<std::size_t>(order_); ++k) {
                for (std::size_t i = 0; i < n_; ++i) first[k * stride_ + i] = lane->third[(k * n_ + i) * lane->width];
            }
        }
        return {first, stride_, order_, n_};
    }

    void catch_up(const Lane& lane) {
        for (std::size_t i = 0; i < n_; ++i) now_[end_ + i] = lane.state[i * lane.width];
        unit_ = lane.clock[lane.width];
        problem_.stats.rhs_evals += static_cast<std::int64_t>(lane[Leash::StepsTaken]);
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
        const Expansion expansion{*next_,
                                  other_.data(),
                                  stride_,
                                  products_,
                                  static_cast<std::size_t>(order_),
                                  shared_.data(),
                                  shared_.data() + first_->compiled().saved};
        dispatch<expand>(&expansion, unit_);
        const Series terms = series(other_);
        Largest before_last;
        Largest last;
        for (std::size_t i = 0; i < n_; ++i) {
            const double weight = 1 / tolerance_.allowed(i, state_[i]);
            before_last.add(weight * terms[order_ - 1][i]);
            last.add(weight * terms[order_][i]);
        }
        if (!(before_last.value() + last.value() < infinity)) return 0;
        const double ideal =
            std::min(rough_pow(before_last.value(), -inverses[order_ - 1]), rough_pow(last.value(), -inverses[order_]));
        const double allowed = std::min(taylor::max_growth, taylor::safety * ideal);
        dispatch<evaluate<false>>(terms, state_, std::min(allowed, most), &other_[end_]);
        return allowed;
    }

    /// A series runs smoothly on past a branch point, so its slope at the end is checked against f.
    bool shorten_until_consistent(double t, double h) {
        constexpr int max_halvings = 30;
        double* x = &other_[end_];
        for (int i = 0; i < max_halvings; ++i) {
            problem_.rates(t + h, x, rates_.data());
            dispatch<evaluate<true>>(series(other_), state_, reach_, slope_.data());
            add_scaled(slope_.data(), -unit_, rates_.data(), n_);
            if (reach_ * tolerance_.norm(slope_.data(), state_, x) <= 2 * (order_ + 1)) return true;
            reach_ /= 2;
            h /= 2;
            dispatch<evaluate<false>>(series(other_), state_, reach_, x);
        }
        return false;
    }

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
    AlignedVector now_, other_, shared_, rates_, slope_;
};

}  // namespace

std::unique_ptr<Engine> make_taylor(Problem& problem, const Tolerance& tolerance, double level) {
    return std::make_unique<Taylor>(problem, tolerance, taylor::order_for(level));
}

}  // namespace odec::runtime
