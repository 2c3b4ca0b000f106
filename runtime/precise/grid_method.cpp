#include "runtime/precise/grid_method.hpp"

#include "runtime/schemes/tables.hpp"

namespace odec::runtime {

GridMethod::GridMethod(Course& course)
    : course_(course),
      problem_(course.problem),
      n_(problem_.size),
      finest_(n_, double_double_epsilon, default_precise_atol),
      starter_(course, finest_, true),
      layout_(n_, course.precise.scheme.value_or(FixedScheme()), 0, 0),
      window_(layout_.values.size + layout_.rates.size),
      unknowns_(course.precise.unknowns),
      spacing_(course.precise.step_length.value_or(0) * course.direction),
      clock_(layout_.size(Array::Clock)),
      guess_(1 + unknowns_),
      other_(window_ + 1 + 2 * unknowns_),
      first_guess_(unknowns_) {
    step_start_ = time_ = course.precise.from;
    x_ = other_;
    starter_.start(time_, course.precise.start);
    put_starters_point();
    if (!course.precise.scheme) {
        series_.emplace(course, course.tolerance, false).start(time_, x_);
        return;
    }
    const FixedScheme& scheme = *course.precise.scheme;
    is_implicit_ = unknowns_ > 0 && scheme.keeps_rates();
    needed_points_ = scheme.points;
    while (is_implicit_ && needed_points_ > 1 && scheme.a[needed_points_] == 0 && scheme.b[needed_points_] == 0)
        --needed_points_;
}

void GridMethod::put_starters_point() {
    x_.copy(0, starter_.state(), 0, n_);
    for (std::size_t i = 0; i < n_ && layout_.rate_points > 0; ++i) x_.set(layout_.rates.offset + i, starter_.rate(i));
}

void GridMethod::advance(DoubleDouble limit) {
    const DoubleDouble point = course_.precise.from + spacing_ * static_cast<double>(index_ + 1);
    const bool is_whole = course_.is_before(point, limit) || course_.is_at(point, limit);
    const DoubleDouble end = is_whole && !course_.is_at(point, limit) ? point : limit;
    is_starter_in_step_ = false;
    if (series_) {
        series_->leap_to(end);
        std::swap(x_, other_);
        x_.copy(0, series_->state(), 0, n_);
    } else {
        const bool has_past = needed_points_ == 1 || (is_whole && index_ + 1 >= needed_points_);
        has_past ? own_step(is_whole ? spacing_ : end - time_, end) : starter_step(end);
        problem_.log.add({time_.high, (end - time_).high,
                          has_past ? std::string_view(course_.plan.method.name) : "taylor", true,
                          has_past ? "" : "starter"});
        ++problem_.stats.steps;
    }
    ++index_;
    step_start_ = std::exchange(time_, end);
}

void GridMethod::run_starter(DoubleDouble from, const Pairs& x, DoubleDouble to) {
    starter_.start(from, x);
    while (starter_.time() != to) starter_.advance(to);
}

void GridMethod::starter_step(DoubleDouble end) {
    run_starter(time_, x_, end);
    other_ = x_;
    x_.copy(n_, x_, 0, window_ - n_);
    put_starters_point();
}

/// An implicit equation may have several solutions. The one that is meant lies near the predictor, or else near the
/// true solution.
void GridMethod::own_step(DoubleDouble h, DoubleDouble end) {
    const bool can_predict = !is_implicit_ || (index_ + 1 >= layout_.points && h == spacing_);
    Solution solution = solve(h, can_predict ? nullptr : &x_);
    if (is_implicit_ && !(solution.is_found && solution.is_near_guess)) {
        run_starter(time_, x_, end);
        const Pairs& truth = starter_.state();
        solution = solve(h, &truth);
        for (std::size_t i = 0; i < n_; ++i) {
            if (std::abs(other_.high(i) - truth.high(i)) > 2 * (truth.largest(n_) + x_.largest(n_)))
                solution.is_found = false;
        }
    }
    if (!solution.is_found) {
        Vector result(n_);
        other_.round_into(result);
        throw failed_fixed_step(problem_, course_.plan, course_.rounded(time_, x_), h.high,
                                all_finite(result.data(), n_) ? nullptr : result.data());
    }
    std::swap(x_, other_);
}

/// Repeats the step, into `other_`, until Newton's method has converged.
GridMethod::Solution GridMethod::solve(DoubleDouble h, const Pairs* guess) {
    constexpr int max_passes = 60;
    // Cancellation in f can keep the changes above rounding, up to this fraction of a state.
    constexpr double max_noise = 1e-22;
    // A state that is smaller than this beside the largest is measured as if it were not.
    constexpr double least_size = 1e-6;
    clock_.set(layout_.origin.offset, time_);
    clock_.set(layout_.step.offset, h);
    guess_.set(0, guess != nullptr ? 1 : 0);
    if (guess != nullptr) guess_.copy(1, *guess, 0, n_);
    const std::size_t began = window_ + 1;
    const std::size_t iterate = began + unknowns_;
    Solution solution;
    double change_before = infinity;
    for (int pass = 0; pass < max_passes; ++pass) {
        (*course_.precise.step)(clock_.data(), x_.data(), guess_.data(), other_.data());
        const std::int64_t work = evaluations_per_step(*course_.precise.scheme);
        problem_.stats.rhs_evals += work;
        course_.spend(work);
        const bool is_finite = other_.largest(n_) < infinity;
        solution.is_found = is_finite && other_.high(window_) == 0;
        if ((solution.is_found && pass == 0) || unknowns_ == 0 || !(other_.largest(unknowns_, iterate) < infinity))
            break;

        if (pass == 0) other_.round_into(first_guess_, began);
        const double small = least_size * x_.largest(n_) + default_precise_atol;
        double change = 0;
        solution.is_near_guess = true;
        for (std::size_t i = 0; i < unknowns_; ++i) {
            const double size = std::max(std::abs(other_.high(iterate + i)), std::abs(x_.high(i % n_))) + small;
            change = std::max(change, std::abs((other_[iterate + i] - other_[began + i]).high) / size);
            if (std::abs(other_.high(iterate + i) - first_guess_[i]) > size / 4) solution.is_near_guess = false;
        }
        if (change <= double_double_epsilon || (change <= max_noise && change > change_before / 2))
            solution.is_found = is_finite;
        if (solution.is_found) break;
        change_before = change;
        guess_.set(0, 1);
        guess_.copy(1, other_, iterate, unknowns_);
    }
    return solution;
}

void GridMethod::state_at(DoubleDouble t, Pairs& x) {
    if (series_) return series_->state_at(t, x);
    if (course_.is_at(t, step_start_)) return x.copy(0, other_, 0, n_);
    if (course_.is_before(time_, t)) {
        // Rounding has given this step a row of the next.
        is_starter_in_step_ = false;
        run_starter(time_, x_, t);
        return x.copy(0, starter_.state(), 0, n_);
    }
    if (!std::exchange(is_starter_in_step_, true)) starter_.start(step_start_, other_);
    while (starter_.time() == step_start_ || (course_.is_before(starter_.time(), t) && starter_.time() != time_))
        starter_.advance(time_);
    starter_.state_at(t, x);
}

/// A picture shows only the points of the grid.
void GridMethod::describe(Segment& segment) {
    segment.reshape(1);
    for (std::size_t i = 0; i < n_; ++i) {
        segment.coefficient(0)[i] = other_.high(i);
        segment.coefficient(1)[i] = x_.high(i) - other_.high(i);
    }
}

void GridMethod::finish() {
    if (index_ < needed_points_) return;
    Vector before(n_);
    other_.round_into(before);
    check_stability(problem_, course_.plan, course_.rounded(time_, x_), (time_ - step_start_).high, before.data());
}

}  // namespace odec::runtime
