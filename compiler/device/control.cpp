// The blocks that choose the next step, and that watch how the run is getting on.
#include "compiler/device/loop_builder.hpp"

namespace odec::compiler::device {
namespace {

// After a check has refused a step, the bound that it leaves grows by this factor in each.
constexpr double bound_growth = 1.2;
constexpr double first_step_growth = 30;
// `auto` turns to Rodas5P after so many straight steps of this stiffness, if there are many more to go. It turns back
// after as many that are well short of it.
constexpr double steps_to_tell = 8;
constexpr double least_stiffness = 2.5;
constexpr double most_explicit_stiffness = 1.5;
constexpr double least_stiff_steps_left = 500;
// A run is crawling if a window of passes has not doubled its time, and each has gained less than a fraction of the
// span. That is larger if many of them were *strained*: refused by a check, or held back by a tiny state.
constexpr double passes_in_a_window = 1024;
constexpr double least_pace = 1e-9;
constexpr double least_strained_pace = 1e-5;
// As runtime/monitors/growing_modes has them, until the run is long.
constexpr double reviews_in_a_span = 16;
constexpr double steps_between_reviews = 128;

}  // namespace

void Builder::begin_control(const Point& start) {
    run_.longest = infinity;
    run_.window_start = start.t;
    run_.routine_until = -1;
    run_.review_step = steps_between_reviews;
    run_.review_time = start.t + span() / reviews_in_a_span;
    run_.rule.max_factor = first_step_growth;
    if (task_.is_fixed()) {
        run_.step = lesser(Traced(grid_step()), v_.until(run_.end.place));
        return;
    }
    const Traced speed = v_.largest(v_.at(all_rates(v_), v_.point(start.t, start.x)));
    const Traced guess = 0.01 * v_.largest(start.x) / speed;
    run_.step = choose(guess > 0, lesser(guess, 1e-3 * span()), 1e-6 * span());
}

/// The host looks at the eigenvalues, and does the run again itself if a mode has been hidden.
void Builder::ask_for_review() {
    v_.when(stands_ && (run_.steps >= run_.review_step || time_ >= run_.review_time), [&] {
        TracedVector row{length_};
        for (const TracedVector& part : {v_.newest(), step_.dense.at(0.5), x_, v_.modes})
            row.insert(row.end(), part.begin(), part.end());
        for (const std::size_t i : task_.assigned()) row.push_back(v_.parameters[i]);
        v_.write_row(RowKind::review, run_.place, row);
        run_.review_step = run_.steps + greater(run_.steps * 0.125, Traced(steps_between_reviews));
        const Traced interval = 0.9 * span() / reviews_in_a_span;
        run_.review_time = time_ + interval;
    });
}

/// As the runtime's fixed stepper does: a run that has grown much must end with a step that is like what f says.
void Builder::check_last_step() {
    v_.when(is_at_stop_ && is_last_stop(), [&] {
        const Point start = v_.point(v_.time_at(run_.place), v_.newest());
        const TracedVector before = v_.at(all_rates(v_), start);
        TracedVector mismatch = v_.at(all_rates(v_), here());
        for (std::size_t i = 0; i < x_.size(); ++i)
            mismatch[i] = 0.5 * run_.scanned * (before[i] + mismatch[i]) - (x_[i] - start.x[i]);
        const Traced size = v_.largest(x_);
        leave(!restarts_ && !(size < 100 * run_.first_size) && !(v_.largest(mismatch) < 0.2 * size), Stage::Void);
    });
}

void Builder::plan_fixed_step() {
    run_.step = choose(is_whole_, lesser(grid_step() - run_.place.low, v_.until(run_.end.place)), run_.step);
    const Traced is_routine = is_whole_ && !restarts_ && run_.place.low == 0;
    run_.routine_until = choose(is_routine, run_.stop.place.high - 1, -1);
    forget_pieces(is_whole_);
    if (!watch_.empty() && !task_.info.is_sampled()) measure_progress(is_cut(), v_.time_at(run_.place));
}

void Builder::control() {
    const runtime::ControlSettings settings;
    const Traced is_refused = !is_sound_;
    run_.steps += is_whole_;
    run_.rejected += is_refused;
    // Steps that events keep cutting must not go on growing, since a crossing is located to a fraction of its step.
    run_.step = choose(is_whole_ || !passes_, choose(restarts_, lesser(next_step_, run_.step), next_step_), run_.step);
    run_.longest =
        choose(is_refused && passes_, 0.5 * length_, choose(is_whole_, bound_growth * run_.longest, run_.longest));
    if (family_ != Family::Taylor) {
        run_.rule.last_step = choose(is_whole_, length_, run_.rule.last_step);
        run_.rule.last_error = choose(is_whole_, error_ * !restarts_, run_.rule.last_error);
        run_.rule.max_factor = choose(is_whole_, settings.max_growth, choose(is_refused, 1, run_.rule.max_factor));
    }
    leave(is_whole_ && is_running() && loses_a_state_, Stage::NeedsDriver);
    if (task_.plan.method.family == Family::Auto) choose_kernel();
    measure_progress(is_strained_ || (passes_ && is_cut()), run_.place.high);
}

/// A stiff step that is still growing says nothing, and an explicit one need not pay for a Jacobian unless it is
/// straight.
void Builder::weigh_kernels() {
    if (loop_.stage == Stage::Stiff) {
        v_.always([&] { suits_other_ = step_.stiffness < most_explicit_stiffness && next_step_ < 2 * length_; });
    } else {
        v_.when(is_straight_, [&] { suits_other_ = step_.stiffness > least_stiffness; });
    }
}

void Builder::choose_kernel() {
    const bool is_stiff = loop_.stage == Stage::Stiff;
    run_.evidence = choose(is_whole_, choose(suits_other_, run_.evidence + 1, 0), run_.evidence);
    const Traced has_far_to_go = is_stiff ? 1 : v_.until(run_.end.place) > least_stiff_steps_left * length_;
    const Traced changes = is_whole_ && is_running() && run_.evidence >= steps_to_tell && has_far_to_go;
    leave(changes, is_stiff ? Stage::Running : Stage::Stiff);
    run_.evidence = choose(changes, 0, run_.evidence);
}

/// Whether a check has refused this pass's step or piece. The search for a crossing is no such thing.
Traced Builder::is_cut() const { return !stands_ && run_.outside == infinity; }

void Builder::measure_progress(Traced is_strained, Traced t) {
    run_.passes += 1;
    run_.strain += is_strained;
    const Traced closes = run_.passes >= passes_in_a_window;
    const Traced gain = t - run_.window_start;
    const Traced pace = choose(run_.strain > passes_in_a_window / 8, least_strained_pace, least_pace);
    const Traced crawls = gain <= 0.5 * (t - task_.origin) && gain < passes_in_a_window * pace * span();
    leave(closes && crawls && run_.stage < number_of(Stage::Done), Stage::NeedsDriver);
    run_.window_start = choose(closes, t, run_.window_start);
    for (Traced* count : {&run_.passes, &run_.strain}) *count = choose(closes, 0, *count);
}

}  // namespace odec::compiler::device
