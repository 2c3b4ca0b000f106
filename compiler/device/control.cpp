// The blocks that apply the runtime's rules for the next step and for the choice of engine, and that tell when a run
// needs the driver's remedies.
#include <map>

#include "compiler/device/loop_builder.hpp"
#include "runtime/formulas/dop853.hpp"
#include "runtime/formulas/instability.hpp"
#include "runtime/formulas/taylor.hpp"

namespace odec::compiler::device {
namespace {

namespace instability = runtime::instability;
namespace stiffness = runtime::stiffness;

// After a check has refused a step, the bound that it leaves grows by this factor in each.
constexpr double bound_growth = 1.2;
// Compiling the stiff kernel, and waiting for its launch, take as long as so many steps.
constexpr double stiff_setup_steps = 500;
// A run is crawling if a window of passes has not doubled its time, and each has gained less than a fraction of the
// span. That is larger if many of them were *strained*: refused by a check, or held back by a tiny state.
constexpr double passes_in_a_window = 1024;
constexpr double least_pace = 1e-9;
constexpr double least_strained_pace = 1e-5;
constexpr instability::Reviews reviews = instability::of_small_blocks;

}  // namespace

void Builder::begin_control(const Point& start) {
    run_.longest = infinity;
    run_.window_start = start.t;
    run_.routine_until = -1;
    run_.review_step = reviews.steps_between;
    run_.review_time = start.t + reviews.interval(span());
    run_.rule.max_factor = runtime::first_growth;
    run_.stiffness = runtime::BasicStiffnessPolicy<Traced>(stiff_setup_steps);
    run_.choice = {};
    run_.step = lesser(run_.step, v_.until(run_.end.place));
}

/// The host looks at the eigenvalues, and does the run again itself if a mode has been hidden.
void Builder::ask_for_review() {
    v_.when(stands_ && (run_.steps >= run_.review_step || time_ >= run_.review_time), [&] {
        TracedVector row{length_};
        for (const TracedVector& part : {v_.newest(), step_.dense.at(0.5), x_, v_.modes})
            row.insert(row.end(), part.begin(), part.end());
        for (const std::size_t i : task_.assigned()) row.push_back(v_.parameters[i]);
        v_.write_row(RowKind::review, run_.place, row);
        run_.review_step = run_.steps + greater(run_.steps * 0.125, Traced(reviews.steps_between));
        run_.review_time = time_ + reviews.interval(span());
    });
}

/// The driver has the words for a run of fixed steps that has gone astray.
void Builder::check_last_step() {
    v_.when(is_at_stop_ && is_last_stop(), [&] {
        const Point start = v_.point(v_.time_at(run_.place), v_.newest());
        const TracedVector before = v_.at(all_rates(v_), start);
        TracedVector mismatch = v_.at(all_rates(v_), here());
        for (std::size_t i = 0; i < x_.size(); ++i)
            mismatch[i] = instability::mismatch(run_.scanned, x_[i] - start.x[i], before[i], mismatch[i]);
        const Traced size = v_.largest(x_);
        const Traced is_suspect = !restarts_ && !(size < instability::suspect_growth * run_.first_size);
        leave(is_suspect && !instability::follows_rates(v_.largest(mismatch), size), Stage::Void);
    });
}

void Builder::plan_fixed_step() {
    run_.step = choose(is_whole_, lesser(grid_step() - run_.place.low, v_.until(run_.end.place)), run_.step);
    const Traced is_routine = is_whole_ && !restarts_ && run_.place.low == 0;
    run_.routine_until = choose(is_routine, run_.stop.place.high - 1, -1);
    forget_pieces(is_whole_);
    if (!watch_.empty() && !task_.info.is_sampled()) measure_progress(!stands_, v_.time_at(run_.place));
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
    if (multistep_) {
        run_.step = choose(is_whole_, multistep_->status().proposal, run_.step);
        run_.failures = choose(is_refused, run_.failures + 1, 0);
        leave(run_.failures >= runtime::failures_before_restart && is_running(), Stage::NeedsDriver);
    } else if (family_ != Family::Taylor) {
        run_.rule.last_step = choose(is_whole_, length_, run_.rule.last_step);
        run_.rule.last_error = choose(is_whole_, error_ * !restarts_, run_.rule.last_error);
        run_.rule.max_factor = choose(is_whole_, settings.max_growth, choose(is_refused, 1, run_.rule.max_factor));
    }
    leave(is_whole_ && is_running() && loses_a_state_, Stage::NeedsDriver);
    if (task_.plan.method.family == Family::Auto) {
        run_.choice.steps -= is_whole_;
        const bool is_stiff = loop_.stage == Stage::Stiff;
        leave(is_whole_ && is_running() && run_.stiffness.is_stiff() != is_stiff,
              is_stiff ? Stage::Running : Stage::Stiff);
    }
    measure_progress(is_strained_ || (passes_ && !stands_), run_.place.high);
}

/// A work item has no room for power iterations. The sum of the squares of the eigenvalues is that of J_ij J_ji, in
/// which the units of the states cancel.
Traced Builder::spectral_radius() {
    const Dynamics d(v_.graph, all_rates(v_), task_.info.directions);
    const SymbolicMatrix matrix = d.solver_jacobian(d.rates);
    const TracedVector entries = v_.at(matrix.entries, here());
    std::map<std::pair<int, int>, Traced> sizes;
    for (int row = 0; std::cmp_less(row, d.own); ++row) {
        for (int k = matrix.row_starts[row]; k < matrix.row_starts[row + 1]; ++k)
            sizes[{row, matrix.columns[k]}] = magnitude(entries[k]);
    }
    Traced sum;
    for (const auto& [place, size] : sizes) {
        if (const auto mirrored = sizes.find({place.second, place.first}); mirrored != sizes.end())
            sum += size * mirrored->second;
    }
    return square_root(sum);
}

/// It looks at a step once, before any piece of it has been scanned.
void Builder::review_stiffness() {
    const double limit = family_in(Stage::Running, task_) == Family::Taylor
                             ? runtime::taylor::stability_limit(order_of_estimate(Family::Taylor, task_))
                             : runtime::dop853::limit_of_stability;
    const Traced is_due = stands_ && run_.aim == infinity && run_.scanned == 0 &&
                          (run_.choice.steps <= 1 || run_.choice.is_upset_by(length_));
    if (loop_.stage == Stage::Stiff) {
        return v_.when(is_due, [&] {
            run_.choice =
                run_.stiffness.after_implicit_step(length_, limit / spectral_radius(), stiffness::rosenbrock_cost);
        });
    }
    Traced& is_straight = v_.temporary();
    v_.when(is_due, [&] {
        const TracedVector rates = v_.at(all_rates(v_), here());
        is_straight = 1;
        for (std::size_t i = 0; i < x_.size(); ++i) {
            const Traced bend = magnitude(x_[i] - v_.window[i] - length_ * rates[i]);
            is_straight = is_straight && bend < stiffness::most_bend(task_.level) * v_.allowed(x_[i]);
        }
        v_.only_if(!is_straight, [&] { run_.choice = run_.stiffness.after_curved_step(); });
    });
    v_.when(is_straight, [&] {
        run_.choice = run_.stiffness.after_explicit_step(length_, limit / spectral_radius(), v_.until(run_.end.place));
        is_straight = 0;
    });
}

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
