#include "runtime/stepping/recurrence.hpp"

#include <fmt/format.h>

#include <ranges>

#include "runtime/problem/failure.hpp"
#include "runtime/stepping/trail.hpp"

namespace odec::runtime {
namespace {

// One call of the loop takes so many steps. It runs to the end even if a switch halts it, so it is shorter where one
// may.
constexpr std::size_t max_steps = 480;
constexpr std::size_t max_watched_steps = 120;
// They should stay in the cache.
constexpr std::size_t max_draws = 2000;

std::size_t steps_in_a_call(const ModelInfo& info, std::size_t draws) {
    const bool may_halt = !std::ranges::all_of(info.switches, &Switch::is_timed);
    return std::clamp<std::size_t>(max_draws / (draws + 1), 1, may_halt ? max_watched_steps : max_steps);
}

/// It has room for the draws of the longest call.
RecurrenceLayout layout_for(const ModelInfo& info, const KernelRequest& request) {
    const std::size_t draws = draws_per_step(static_cast<Recurrence>(request.order), info.noises);
    return {info.states, info.switches.size(), draws, steps_in_a_call(info, draws), info.looped_vectors()};
}

}  // namespace

RecurrenceStepper::RecurrenceStepper(const Plan& plan, Problem& problem)
    : Stepper(problem.size),
      plan_(plan),
      problem_(problem),
      request_{.kind = KernelKind::RecurrenceLoop,
               .order = static_cast<int>(recurrence_of(plan.method).value_or(Recurrence::Euler))},
      layout_(layout_for(problem.info, request_)),
      frame_(layout_),
      loop_(problem.find_kernel(request_)),
      longest_call_(static_cast<std::int64_t>(steps_in_a_call(problem.info, layout_.draws_per_step))),
      x_(problem.size),
      before_(x_) {
    if (loop_ != nullptr && problem.info.is_sampled()) lane_request_ = request_;
    if (loop_ != nullptr) return;
    single_ = problem.find_kernel({.kind = KernelKind::Recurrence, .order = request_.order});
    if (single_ != nullptr) return;
    throw Error(plan.method.family == Family::Milstein
                    ? "milstein needs noises that commute, and these do not; try " +
                          option_setting(Option::Method, "euler")
                    : "ito-taylor needs noises that do not change each other's strength; try " +
                          option_setting(Option::Method, "milstein") + " or euler");
}

void RecurrenceStepper::start(double t, const double* x, double goal) {
    grid_ = Grid(t, std::copysign(plan_.step.value_or(1), goal - t));
    first_x_.assign(x, x + problem_.size);
    const std::optional<std::size_t> key = problem_.info.internals.key;
    draws_.start(key ? problem_.setup.parameters[*key] : 0);
    parts_ = 0;
    has_overflowed_ = false;
    restart({t}, x);
}

void RecurrenceStepper::keep_trail(Trail& trail) const { trail.parts = parts_; }
void RecurrenceStepper::take_up(const Trail& trail) { parts_ = trail.parts; }

void RecurrenceStepper::restart(Time t, const double* x) {
    if (x != x_.data()) std::copy_n(x, problem_.size, x_.begin());
    state_ = x_.data();
    time_ = t;
    index_ = grid_.last_by(t.high);
    if (grid_.is_at(index_ + 1, t.high)) ++index_;
    is_at_step_end_ = is_on_grid_ = grid_.is_at(index_, t.high);
    offered_ = nullptr;
}

/// What falls between two steps of a map waits for the second.
double RecurrenceStepper::landing_near(double time, double slack) const {
    const double point = grid_.at(grid_.last_by(time + grid_.spacing() / 2));
    if (std::abs(point - time) <= slack) return point;
    return problem_.info.is_map ? grid_.at(grid_.last_by(time) + 1) : time;
}

/// That one call of the loop may take. Only a single step can be described.
std::int64_t RecurrenceStepper::whole_steps(const Reach& reach) const {
    if (loop_ == nullptr || !is_on_grid_ || has_overflowed_) return 0;
    const std::int64_t to_row = std::max<std::int64_t>(grid_.last_by(reach.next_row) - index_, 1);
    return std::min({grid_.last_by(reach.limit) - index_, to_row, reach.steps, longest_call_});
}

void RecurrenceStepper::export_state(const LaneView& loop, std::int64_t count) {
    loop[layout_.origin] = grid_.origin();
    loop[layout_.step] = grid_.spacing();
    loop.write(layout_.x, x_.data());
    loop[layout_.index] = static_cast<double>(index_);
    loop[layout_.has_halted] = 0;
    loop.write(layout_.growth, problem_.vector_growth);
    problem_.ranges.write(layout_, loop);
    const ExtraField draws{layout_.draws.offset, static_cast<std::size_t>(count) * layout_.draws_per_step};
    if (draws.size > 0)
        loop.write(draws, draws_.from(static_cast<std::uint64_t>(index_) * layout_.draws_per_step, draws.size));
}

void RecurrenceStepper::arrive(double t, double h) {
    x_.swap(before_);
    state_ = x_.data();
    problem_.log.add({time_.high, h, plan_.method.name, true});
    set_last_step(time_, h);
    time_ = {t};
}

/// False, and nothing changes, if the result is not finite.
bool RecurrenceStepper::import_state(const LaneView& loop) {
    loop.read(layout_.x, before_.data());
    has_overflowed_ = !all_finite(before_.data(), problem_.size);
    if (has_overflowed_) return false;
    loop.read(layout_.growth, problem_.vector_growth);
    const std::int64_t steps = static_cast<std::int64_t>(loop[layout_.index]) - index_;
    index_ += steps;
    arrive(grid_.at(index_), grid_.spacing());
    problem_.stats.steps += steps;
    problem_.stats.rhs_evals += steps;
    return true;
}

/// Leaves the next point in `before_`, and says whether it is finite.
bool RecurrenceStepper::try_step(double h, bool is_whole) {
    const LaneView view = frame_.lane();
    export_state(view, is_whole ? 1 : 0);
    if (!is_whole) {
        view[layout_.origin] = time_.high;
        view[layout_.step] = h;
        view[layout_.index] = 0;
        if (layout_.draws_per_step > 0)
            draws_.fill_for_part(static_cast<std::uint64_t>(index_), parts_,
                                 {&view[layout_.draws], layout_.draws_per_step});
    }
    frame_.call(loop_ != nullptr ? *loop_ : *single_);
    loop_ != nullptr ? view.read(layout_.x, before_.data()) : view.read(layout_.next, before_.data());
    view.read(layout_.growth, problem_.vector_growth);
    return all_finite(before_.data(), problem_.size);
}

Failure RecurrenceStepper::diagnose(double h, bool is_whole) {
    if (!problem_.info.is_sampled())
        return failed_fixed_step(problem_, plan_, {time_.high, state_, first_x_.data()}, h, before_.data());
    const auto bad = std::ranges::find_if(before_, [](double value) { return !std::isfinite(value); });
    const auto state = static_cast<std::size_t>(bad - before_.begin());
    std::string account =
        fmt::format("the next value of `{}`, which is {:.6g}, is {}.", problem_.info.state_name(state), x_[state],
                    std::isnan(*bad) ? "undefined" : "infinite");
    // The state at fault is the last that must go back to its initial value for that step to exist.
    const Vector last = x_;
    const auto states = std::views::iota(std::size_t{0}, problem_.size);
    const auto culprit = std::ranges::partition_point(states, [&](std::size_t k) {
        std::ranges::copy(last, x_.begin());
        std::copy_n(first_x_.begin(), k + 1, x_.begin());
        try_step(h, is_whole);
        return !std::isfinite(before_[state]);
    });
    std::ranges::copy(last, x_.begin());
    if (culprit != states.end() && *culprit != state)
        account += fmt::format(" That is due to `{}` = {:.6g}.", problem_.info.state_name(*culprit), x_[*culprit]);
    return {Cause::UndefinedValue, time_.high,
            account + (problem_.info.is_map ? " The orbit escapes, or leaves the domain of a function."
                                            : " The step may be too long, or the noise may have taken a state out of a "
                                              "function's domain; 'nonnegative' keeps one at or above zero.")};
}

void RecurrenceStepper::single_step(double limit) {
    const bool ends_on_grid = grid_.last_by(limit) > index_ || grid_.is_at(index_ + 1, limit);
    const double end = grid_.last_by(limit) > index_ ? grid_.at(index_ + 1) : limit;
    const bool is_whole = is_on_grid_ && ends_on_grid;
    if (!is_whole && problem_.info.is_map)
        throw Failure(Cause::Direction, time_.high, "a map exists only at whole steps.");
    const double h = is_whole ? grid_.spacing() : time_.until(end);
    if (!is_whole && layout_.draws_per_step > 0) ++parts_;
    if (!try_step(h, is_whole)) throw diagnose(h, is_whole);
    arrive(end, h);
    if (ends_on_grid) ++index_;
    is_at_step_end_ = is_on_grid_ = ends_on_grid;
    ++problem_.stats.steps;
    ++problem_.stats.rhs_evals;
}

std::int64_t RecurrenceStepper::offer(const Reach& reach, const Lane& lane) {
    const std::int64_t count = whole_steps(reach);
    if (count <= 0) return 0;
    export_state(lane.kernel, count);
    offered_ = &lane;
    return count;
}

std::int64_t RecurrenceStepper::advance(const Reach& reach) {
    const std::int64_t first = index_;
    if (const Lane* lane = std::exchange(offered_, nullptr); lane != nullptr && import_state(lane->kernel))
        return index_ - first;
    if ((time_.until(reach.limit) < 0) != (grid_.spacing() < 0)) start(time_.high, x_.data(), reach.limit);
    if (const std::int64_t count = whole_steps(reach); count > 0) {
        export_state(frame_.lane(), count);
        frame_.call(*loop_, count);
        if (import_state(frame_.lane())) return index_ - first;
    }
    single_step(reach.limit);
    return 1;
}

void RecurrenceStepper::describe(Segment& segment) {
    segment.reshape(1);
    for (std::size_t i = 0; i < problem_.size; ++i) {
        segment.coefficient(0)[i] = before_[i];
        segment.coefficient(1)[i] = x_[i] - before_[i];
    }
}

}  // namespace odec::runtime
