// The Taylor series method. The compiler supplies the recurrences; the last two terms choose the step.
#include <array>

#include "runtime/engines/control.hpp"
#include "runtime/engines/convolution.hpp"
#include "runtime/engines/looping_engine.hpp"
#include "runtime/formulas/taylor.hpp"
#include "runtime/problem/argument_sampler.hpp"

namespace odec::runtime {
namespace {

using taylor::evaluate;
using taylor::inverses;
using taylor::Series;

/// Rows 1 to order − 1, from row 0. A row is the result of the kernel for one order.
struct Expansion {
    Kernel& next;
    const TaylorOrderLayout& layout;
    ClockArray& clock;
    double* rows;
    std::size_t order;
    double* extra;
};

[[gnu::always_inline]] inline void expand(const Expansion* e, double unit) {
    const auto [next, layout, clock, rows, order, extra] = *e;
    const std::size_t stride = layout.size(Array::Result);
    const std::size_t products = layout.products;
    const double* series = layout.next.in(rows);
    double* sums = layout.inner_sums.in(extra);
    std::fill_n(sums, products, 0.0);
    for (std::size_t k = 1; k < order; ++k) {
        if (k > 1) taylor::convolve<4>(rows, stride, products, k, sums, extra + layout.size(Array::Extra));
        clock[layout.t] = k == 1 ? unit : 0;
        clock[layout.scale] = unit * inverses[k + 1];
        clock[layout.k] = static_cast<int>(k);
        clock[layout.inverse_k] = inverses[k];
        next(clock.data(), series + (k - 1) * stride, extra, rows + k * stride);
    }
}

/// x at the samples inside the step. The sums share their loads, and hide each other's latency.
[[gnu::always_inline]] inline void evaluate_samples(const Series series, const double* x, double reach,
                                                    ArgumentSampler* sampler) {
    constexpr int count = resolution::samples - 2;
    for (std::size_t i = 0; i < series.size; i += 4) {
        Quad sums[count] = {};
        for (int k = series.order; k > 0; --k) {
            const Quad term = quad_at(series[k] + i);
#pragma GCC unroll 4
            for (int j = 0; j < count; ++j) sums[j] = sums[j] * (reach * resolution::place(j + 1)) + term;
        }
#pragma GCC unroll 4
        for (int j = 0; j < count; ++j)
            quad_at(sampler->point(j + 1) + i) = quad_at(x + i) + reach * resolution::place(j + 1) * sums[j];
    }
}

/// Their sizes are in tolerances.
struct LastTerms {
    double before_last, last;
};

[[gnu::always_inline]] inline LastTerms measure_last_terms(const Series series, const double* x,
                                                           const Tolerance* tolerance) {
    LargestOfQuads before_last;
    LargestOfQuads last;
    for (std::size_t i = 0; i < series.size; i += 4) {
        const std::size_t room = series.size - i;
        const Quad start = load_first(x + i, room);
        const Quad weights = tolerance->weights(i, start, start);
        before_last.add(weights * load_first(series[series.order - 1] + i, room));
        last.add(weights * load_first(series[series.order] + i, room));
    }
    return {before_last.value(), last.value()};
}

/// Into powers of the fraction of the step, which is `reach` units long.
[[gnu::always_inline]] inline void rescale(const Series series, double reach, Segment* segment) {
    double power = 1;
    for (int k = 1; k <= series.order; ++k) {
        power *= reach;
        for (std::size_t i = 0; i < series.size; i += 4)
            quad_at(segment->coefficient(k) + i) = power * quad_at(series[k] + i);
    }
}

class Taylor final : public LoopingEngine<Taylor> {
public:
    Taylor(Problem& problem, const Tolerance& tolerance, int order)
        : LoopingEngine("taylor", problem.info),
          problem_(problem),
          tolerance_(tolerance),
          n_(problem.size),
          order_(order),
          layout_(n_, order, problem.info.screened),
          whole_(problem.find_kernel({.kind = KernelKind::TaylorStep, .order = order})),
          stride_(n_),
          first_term_(layout_.coefficient(1).offset),
          end_(layout_.next.offset),
          rates_(n_),
          slope_(in_quads(n_)) {
        if (whole_ == nullptr) {
            order_ += taylor::extra_orders;
            layout_ = {n_, order_, problem.info.screened};
            first_ = &problem.kernel(KernelKind::TaylorFirst);
            next_ = &problem.kernel(KernelKind::TaylorNext);
            by_orders_ = {n_, first_->compiled().products, first_->compiled().saved};
            extra_.resize(by_orders_.size(Array::Extra) + by_orders_.products);
            stride_ = by_orders_.size(Array::Result);
            first_term_ = by_orders_.next.offset;
            end_ = static_cast<std::size_t>(order_) * stride_;
            sampler_.emplace(problem);
        }
        now_.resize(end_ + in_quads(layout_.size(Array::Result) - layout_.next.offset));
        other_.resize(now_.size());
        lane_request_ = {.kind = KernelKind::TaylorStep, .order = order_, .by_orders = whole_ == nullptr};
    }

    void prepare() override { load_locator(); }

    Attempt try_step(double t, double& h) {
        if (goes_on_from_candidate()) now_.swap(other_);
        uncopied_ = lane_ = std::exchange(offered_, nullptr);
        if (shortened_ >= max_shortened) return Attempt::Undefined;
        const double most = h / unit_;
        const double allowed = uncopied_ != nullptr ? collect()
                               : whole_ != nullptr  ? expand_whole(t, most)
                                                    : expand_by_orders(t, most);
        ++problem_.stats.rhs_evals;
        if (!(allowed > 0)) {
            unit_ *= 1e-3;  // The coefficients may only have overflowed.
            return Attempt::Undefined;
        }
        reach_ = std::min(allowed, most);
        double natural = allowed;
        // Even an operation without effect can wreck the series, if it is not resolved.
        if (!is_trusted_ || allowed > taylor::max_trusted_growth || !is_resolved_ || may_branch_unseen()) {
            if (!shorten_until_consistent(t, reach_ == most ? h : reach_ * unit_)) return Attempt::Undefined;
            shortened_ = reach_ < std::min(allowed, most) ? shortened_ + 1 : 0;
            if (shortened_ > 0) natural = reach_;
            natural = std::min(natural, std::max(1.0, taylor::max_growth * reach_));
        } else {
            shortened_ = 0;
        }
        if (reach_ != most) h = reach_ * unit_;
        unit_ *= natural;
        is_trusted_ = true;
        return pass(&other_[end_], is_resolved_, has_no_crossing_);
    }

    void describe(Segment& segment) override {
        const Series terms = series();
        segment.reshape(order_);
        std::copy_n(start_, n_, segment.coefficient(0));
        dispatch<rescale>(terms, reach_, &segment);
    }

    std::optional<LocatedCrossing> locate_crossing() override {
        if (shortened_ > 0) return std::nullopt;
        if (lane_ != nullptr) return LocatedCrossing{layout_.crossing, *lane_};
        if (locator_ == nullptr && !load_locator()) return std::nullopt;
        (*locator_)(clock_.data(), start_, tolerance_.absolute(), other_.data());
        return LocatedCrossing{layout_.crossing, {{nullptr, nullptr, nullptr, other_.data()}}};
    }

    [[nodiscard]] Frame lane_frame(std::size_t width) override { return Frame(layout_, width); }

    bool offer(const RoutineRun<double>& run, RoutineSizes sizes, const Lane& offered) override {
        if (offered.kind != KernelKind::TaylorStep) return false;
        offered.write_bounds(run, sizes, n_);
        const LaneView& lane = offered.kernel;
        write_clock(start_time(run), run.step / unit_, lane);
        lane.write(layout_.x, state());
        lane.write(layout_.atol, tolerance_.absolute());
        offered_ = &lane;
        return true;
    }

    RoutineRun<double> leave_lane(const Lane& lane) override {
        const RoutineRun<double> run = lane.read_run();
        problem_.stats.rhs_evals += static_cast<std::int64_t>(run.steps_taken) - problem_.stats.steps;
        if (goes_on_from_candidate()) now_.swap(other_);
        lane.kernel.read(layout_.x, &now_[end_]);
        unit_ = lane.kernel[layout_.unit];
        return run;
    }

    [[nodiscard]] bool can_stay_in_lane() const override {
        return is_trusted_ && !may_branch_unseen() && shortened_ == 0;
    }

    [[nodiscard]] int starting_order() const override { return order_; }
    [[nodiscard]] double stability_limit() const override { return taylor::stability_limit(order_); }

private:
    // A solution that stays at a branch point is for an engine that needs only f.
    static constexpr int max_shortened = 12;

    void begin(double, const double* x, double step) override {
        std::copy_n(x, n_, &now_[end_]);
        start_ = &now_[end_];
        unit_ = step;
        is_trusted_ = false;
        shortened_ = 0;
        offered_ = nullptr;
        proposal_ = infinity;
    }

    bool load_locator() {
        if (whole_ != nullptr && layout_.screened > 0)
            locator_ = problem_.find_kernel({.kind = KernelKind::TaylorCrossing, .order = order_});
        return locator_ != nullptr;
    }

    [[nodiscard]] bool may_branch_unseen() const {
        return problem_.info.has_branch_points && problem_.info.has_unsampled_operations;
    }

    /// Most steps never need their coefficients, so they stay in the lane until one does.
    Series series() {
        double* first = &other_[first_term_];
        if (const LaneView* lane = std::exchange(uncopied_, nullptr)) {
            for (std::size_t k = 1; k <= layout_.order; ++k)
                lane->read(layout_.coefficient(k), first + (k - 1) * stride_);
        }
        return {first, stride_, order_, n_};
    }

    double collect() {
        uncopied_->read(layout_.next, &other_[end_]);
        is_resolved_ = (*uncopied_)[layout_.excess] <= 0;
        has_no_crossing_ = (*uncopied_)[layout_.is_clear] != 0;
        return (*uncopied_)[layout_.allowed_units];
    }

    template <class Clock>
    [[gnu::always_inline]] void write_clock(double t, double most, Clock& clock) const {
        clock[layout_.t] = t;
        clock[layout_.unit] = unit_;
        clock[layout_.rtol] = tolerance_.relative();
        clock[layout_.most_units] = most;
        problem_.ranges.write(layout_, clock);
    }

    double expand_whole(double t, double most) {
        write_clock(t, most, clock_);
        (*whole_)(clock_.data(), start_, tolerance_.absolute(), other_.data());
        is_resolved_ = *layout_.excess.in(other_.data()) <= 0;
        has_no_crossing_ = *layout_.is_clear.in(other_.data()) != 0;
        return *layout_.allowed_units.in(other_.data());
    }

    double expand_by_orders(double t, double most) {
        has_no_crossing_ = false;
        clock_[by_orders_.t] = t;
        clock_[by_orders_.scale] = unit_;
        (*first_)(clock_.data(), start_, extra_.data(), other_.data());
        const Expansion expansion{*next_, by_orders_, clock_, other_.data(), layout_.order, extra_.data()};
        dispatch<expand>(&expansion, unit_);
        const Series terms = series();
        const auto [before_last, last] = dispatch<measure_last_terms>(terms, start_, &tolerance_);
        if (!(before_last + last < infinity)) return 0;
        const double allowed = taylor::allowed_units(before_last, last, order_);
        const double reach = std::min(allowed, most);
        dispatch<evaluate<false>>(terms, start_, reach, &other_[end_]);
        if (problem_.info.is_always_resolved()) return allowed;
        dispatch<evaluate_samples>(terms, start_, reach, &*sampler_);
        is_resolved_ = sampler_->is_resolved(t, reach * unit_, start_, &other_[end_]);
        return allowed;
    }

    bool shorten_until_consistent(double t, double h) {
        constexpr int max_halvings = 30;
        double* x = &other_[end_];
        for (int i = 0; i < max_halvings; ++i) {
            problem_.rates(t + h, x, rates_.data());
            dispatch<evaluate<true>>(series(), start_, reach_, slope_.data());
            add_scaled(slope_.data(), -unit_, rates_.data(), n_);
            if (reach_ * tolerance_.norm(slope_.data(), start_, x) <= taylor::most_defect(order_)) return true;
            reach_ /= 2;
            h /= 2;
            dispatch<evaluate<false>>(series(), start_, reach_, x);
        }
        return false;
    }

    Problem& problem_;
    const Tolerance& tolerance_;
    std::size_t n_;
    int order_;
    TaylorStepLayout layout_;
    TaylorOrderLayout by_orders_{0, 0, 0};
    ClockArray clock_;
    Kernel* whole_;
    Kernel* locator_ = nullptr;
    Kernel* first_ = nullptr;
    Kernel* next_ = nullptr;
    std::size_t stride_, first_term_;  // These locate the series in a step's results.
    std::size_t end_;                  // Where the step's end is in them.
    double unit_ = 0;   // The series is in powers of time over this, so that no unit of time overflows it.
    double reach_ = 0;  // The last step, in the unit that it had.
    bool is_trusted_ = false;
    bool is_resolved_ = true;
    bool has_no_crossing_ = false;
    std::optional<ArgumentSampler> sampler_;  // A whole step samples the arguments itself.
    int shortened_ = 0;
    const LaneView* offered_ = nullptr;
    const LaneView* lane_ = nullptr;  // It has taken the last step.
    const LaneView* uncopied_ = nullptr;
    AlignedVector now_, other_, extra_, rates_, slope_;
};

}  // namespace

std::unique_ptr<Engine> make_taylor(Problem& problem, const Tolerance& tolerance, double level) {
    return std::make_unique<Taylor>(problem, tolerance, taylor::order_for(level));
}

}  // namespace odec::runtime
