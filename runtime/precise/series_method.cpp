#include "runtime/precise/series_method.hpp"

#include <fmt/format.h>

namespace odec::runtime {
namespace {

// A step that is shorter than this fraction of the time so far has collapsed.
constexpr double least_step = 1e-28;

[[gnu::always_inline]] inline void scale_by(DoubleDouble factor, const double* from, double* to, std::size_t size) {
    for (std::size_t i = 0; i < size; i += 8)
        *reinterpret_cast<QuadPair*>(to + i) = *reinterpret_cast<const QuadPair*>(from + i) * in_each_lane(factor);
}

Failure undefined_only_here(double t) {
    return {Cause::Precision, t,
            "the equations have a value in doubles, but none in double-double, which takes no limit of 0/0 and has no "
            "infinity. Start a little away from such a point, and write a steep gate 1/(1 + exp(-u)) as "
            "(1 + tanh(u/2))/2."};
}

}  // namespace

SeriesMethod::SeriesMethod(Course& course, const Tolerance& tolerance, bool is_starter)
    : course_(course),
      problem_(course.problem),
      tolerance_(tolerance),
      is_starter_(is_starter),
      n_(problem_.size),
      order_(taylor::order_for(tolerance.level(), finest_precise_rtol)),
      layout_(n_, course.precise.first_order->compiled().products, course.precise.first_order->compiled().saved),
      stride_(layout_.size(Array::Result)),
      clock_(layout_.size(Array::Clock)),
      rows_(static_cast<std::size_t>(order_) * stride_),
      extra_(layout_.size(Array::Extra) + layout_.products),
      rates_(stride_),
      next_(n_),
      before_(n_),
      slope_(n_),
      next_unit_((course.precise.to - course.precise.from).high),
      segment_(n_),
      weights_(in_quads(n_)),
      magnitudes_(n_) {
    x_ = Pairs(n_);
    for (int k = 0; k <= order_; ++k) inverses_.push_back(DoubleDouble(1) / std::max(k, 1));
    if (!problem_.info.is_always_resolved()) bounds_.emplace(problem_);
}

taylor::Series SeriesMethod::series() const {
    return {rows_.data(layout_.next.offset), 2 * stride_, order_, 2 * in_quads(n_)};
}

void SeriesMethod::start(DoubleDouble t, const Pairs& x) {
    blind_until_ = started_ = step_start_ = time_ = t;
    x_.copy(0, x, 0, n_);
    find_rates(t, x_);
    if (!(x_.largest(n_) + rates_.largest(n_, layout_.next.offset) < infinity)) {
        const LastPoint point = course_.rounded(t, x_);
        problem_.rates(point.t, point.x, magnitudes_.data());
        require_defined(problem_, point.t, point.x, magnitudes_.data());
        throw undefined_only_here(point.t);
    }
    singular_points_ = 0;
    forecast_.start({t.high, t.low}, steps_);
}

/// It also saves what the higher orders need at that point.
void SeriesMethod::find_rates(DoubleDouble t, const Pairs& x) {
    clock_.set(layout_.t.offset, t);
    clock_.set(layout_.scale.offset, 1);
    (*course_.precise.first_order)(clock_.data(), x.data(), extra_.data(), rates_.data());
    ++problem_.stats.rhs_evals;
}

void SeriesMethod::expand() {
    const std::size_t first = layout_.next.offset;
    double* const sums = extra_.data(layout_.inner_sums.offset);
    dispatch<scale_by>(DoubleDouble(unit_), rates_.data(first), rows_.data(first), 2 * in_quads(n_));
    std::fill_n(sums, 2 * layout_.products, 0.0);
    for (std::size_t k = 1; std::cmp_less(k, order_); ++k) {
        if (k > 1) {
            dispatch_widest<taylor::convolve<8, DoubleDouble>>(rows_.data(), 2 * stride_, 2 * layout_.products, k, sums,
                                                               extra_.data(layout_.size(Array::Extra)));
        }
        clock_.set(layout_.t.offset, k == 1 ? unit_ : 0);
        clock_.set(layout_.scale.offset, inverses_[k + 1] * unit_);
        clock_.set(layout_.k.offset, static_cast<double>(k));
        clock_.set(layout_.inverse_k.offset, inverses_[k]);
        (*course_.precise.next_order)(clock_.data(), rows_.data(first + (k - 1) * stride_), extra_.data(),
                                      rows_.data(k * stride_));
    }
    course_.spend(order_);
}

/// Expands the series, and gives 0 if there is none.
double SeriesMethod::find_allowed_units() {
    constexpr int max_shrinkings = 12;
    unit_ = next_unit_;
    for (int i = 0; i < max_shrinkings; ++i, unit_ /= taylor::max_growth) {
        expand();
        Largest before_last;
        Largest last;
        for (std::size_t j = 0; j < n_; ++j) {
            weights_[j] = 1 / tolerance_.allowed(j, x_.high(j));
            before_last.add(weights_[j] * term(order_ - 1, j));
            last.add(weights_[j] * term(order_, j));
        }
        // The coefficients may only have overflowed.
        if (before_last.value() + last.value() < infinity)
            return taylor::allowed_units(before_last.value(), last.value(), order_);
    }
    return 0;
}

void SeriesMethod::round_series(const Pairs& from, Segment& segment) const {
    segment.reshape(std::min(order_, Segment::max_degree));
    from.round_into({segment.coefficient(0), n_});
    double power = 1;
    for (int k = 1; k <= segment.degree(); ++k) {
        power *= segment.step / unit_;
        for (std::size_t i = 0; i < n_; ++i) segment.coefficient(k)[i] = power * term(k, i);
    }
}

/// Whether no operation of f can hide anything from the series, as a pulse does that is still far off.
bool SeriesMethod::resolves(double h) {
    if (!bounds_ || course_.is_before(time_ + h, blind_until_)) return true;
    segment_.start = {time_.high, time_.low};
    segment_.step = h;
    round_series(x_, segment_);
    return bounds_->resolves(segment_, {}) || bounds_->effect(segment_, {}, weights_) <= 1;
}

/// A series runs smoothly on past a branch point, and its last terms may vanish by chance. So its slope at the end is
/// checked against f.
bool SeriesMethod::is_consistent(DoubleDouble end, DoubleDouble reach) {
    dispatch<taylor::evaluate<false, DoubleDouble>>(series(), x_.data(), reach, next_.data());
    dispatch<taylor::evaluate<true, DoubleDouble>>(series(), x_.data(), reach, slope_.data());
    find_rates(end, next_);
    const auto fits = [&](double noise) {
        for (std::size_t i = 0; i < n_; ++i) {
            const double defect = std::abs(reach.high * (slope_[i] - rate(i) * unit_).high);
            const double allowed = tolerance_.allowed(i, std::max(std::abs(x_.high(i)), std::abs(next_.high(i))));
            if (!(defect <= taylor::most_defect(order_) * (allowed + (noise > 0 ? noise * magnitudes_[i] : 0))))
                return false;
        }
        return next_.largest(n_) < infinity;
    };
    if (fits(0)) return true;
    if (course_.is_before(end, blind_until_))
        return next_.largest(n_) + rates_.largest(n_, layout_.next.offset) < infinity;
    // A rate is no more certain than the terms that cancel in it.
    problem_.system.rate_magnitudes(problem_.setup, end.high, course_.rounded(end, next_).x, magnitudes_.data());
    std::ranges::transform(magnitudes_, magnitudes_.begin(), finite_or_zero);
    return fits(std::abs(reach.high * unit_) * std::max(tolerance_.relative(), double_double_epsilon));
}

void SeriesMethod::advance(DoubleDouble limit) {
    const double allowed = find_allowed_units();
    if (allowed == 0) return leave_singular_point(limit);
    singular_points_ = 0;
    const DoubleDouble room = limit - time_;
    const double shortest = std::max(least_step * std::abs((time_ - started_).high), least_atol);
    const double natural = std::min(allowed * std::abs(unit_), course_.plan.max_step);
    for (double length = natural;;) {
        const bool lands = length >= std::abs(room.high);
        if (!lands && length <= shortest) collapse(course_.direction * length);
        const DoubleDouble end = lands ? limit : time_ + course_.direction * length;
        const DoubleDouble h = end - time_;
        const bool is_resolved = resolves(h.high);
        if (is_resolved && is_consistent(end, h / unit_)) {
            next_unit_ =
                course_.direction * std::min(length, std::abs((course_.precise.to - course_.precise.from).high));
            arrive(end);
            return forecast(limit);
        }
        if (!is_starter_) {
            ++problem_.stats.rejected;
            problem_.log.add({time_.high, h.high, "taylor", false, is_resolved ? "error-test" : "resolution"});
        }
        length = std::abs(h.high) / 2;
    }
}

/// At the zero of a root or a power, f has a value but no series. A step of Euler's method that is too short to have an
/// error leads away from there.
void SeriesMethod::leave_singular_point(DoubleDouble limit) {
    constexpr int max_singular_points = 20;
    constexpr double blind_fraction = 1e-13;
    constexpr double huge_state = 1e100;
    // A longer step is for a state that the last has not moved, or has left too small to expand.
    const double fraction_of_span = std::min(1e-30 * std::pow(100, singular_points_), 1e-20);
    const DoubleDouble h = (limit - time_) * fraction_of_span;
    if (++singular_points_ > max_singular_points) {
        if (x_.largest(n_) > huge_state) collapse(h.high);
        throw Failure(Cause::Precision, time_.high,
                      "the solution has no Taylor series here, as at the zero of a root or a power, or where a term "
                      "overflows, and double-double "
                      "needs one. Start a little away from it, or write a whole exponent as a number or a `const`.");
    }
    blind_until_ = time_ + (limit - time_) * blind_fraction;
    unit_ = h.high;
    rows_ = Pairs(static_cast<std::size_t>(order_) * stride_);
    for (std::size_t i = 0; i < n_; ++i) {
        rows_.set(layout_.next.offset + i, rate(i) * unit_);
        next_.set(i, x_[i] + rate(i) * h);
    }
    find_rates(time_ + h, next_);
    arrive(time_ + h);
}

void SeriesMethod::leap_to(DoubleDouble end) {
    const DoubleDouble h = end - time_;
    unit_ = h.high;
    expand();
    dispatch<taylor::evaluate<false, DoubleDouble>>(series(), x_.data(), h / unit_, next_.data());
    // Next to a branch point the series diverges, however short the step is.
    const auto size = [&](int k) { return rows_.largest(n_, layout_.next.offset + (k - 1) * stride_); };
    const bool diverges =
        problem_.info.has_branch_points && size(order_) > std::max({size(order_ / 2), size(2), size(1)});
    if (diverges || !(next_.largest(n_) < infinity))
        throw failed_fixed_step(problem_, course_.plan, course_.rounded(time_, x_), h.high, nullptr);
    find_rates(end, next_);
    arrive(end);
}

void SeriesMethod::arrive(DoubleDouble end) {
    if (!is_starter_) {
        ++problem_.stats.steps;
        problem_.log.add({time_.high, (end - time_).high, "taylor", true});
    }
    ++steps_;
    step_start_ = std::exchange(time_, end);
    std::swap(before_, x_);
    std::swap(x_, next_);
}

void SeriesMethod::state_at(DoubleDouble t, Pairs& x) {
    dispatch<taylor::evaluate<false, DoubleDouble>>(series(), before_.data(), (t - step_start_) / unit_, x.data());
}

void SeriesMethod::collapse(double h) {
    const bool was_undefined = !(rates_.largest(n_, layout_.next.offset) < infinity);
    const Failure failure = collapsed_step(problem_, tolerance_, course_.rounded(time_, x_), h, was_undefined, true);
    throw was_undefined && failure.cause() == Cause::CollapsedStep ? undefined_only_here(time_.high) : failure;
}

void SeriesMethod::forecast(DoubleDouble limit) {
    const Forecast::Run run{.last = course_.rounded(time_, x_),
                            .time = {time_.high, time_.low},
                            .steps = steps_,
                            .to_go = std::abs((limit - time_).high),
                            .step_cost = static_cast<double>((problem_.info.rate_cost + 20) * order_),
                            .stability_limit = taylor::stability_limit(order_),
                            .is_bounded = course_.precise.is_bounded};
    const auto too_stiff = [this](std::size_t state, double pace, double steps_to_go) {
        const std::string remedy =
            is_starter_ ? "It gives the starting values, and the rows between fixed steps."
                        : fmt::format("Try an implicit method, such as {} with {}.",
                                      option_setting(Option::Method, "tdmm3"), option_name(Option::Step));
        return Failure(Cause::Precision, time_.high,
                       stiffness_account(problem_, state, "taylor", pace, steps_to_go) + " " + remedy);
    };
    if (const auto failure = forecast_.review(problem_, usual_, run, too_stiff)) throw Failure(*failure);
}

}  // namespace odec::runtime
