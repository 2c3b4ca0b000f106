// A pass tries a step, and commits it if it is routine. A step in which something falls is scanned in pieces, one in
// each pass, and is computed again for each. So every work item runs the same code for most of every pass, and no
// dense output has to be kept.
#include "compiler/device/loop.hpp"

#include <fmt/format.h>

#include <cmath>

#include "compiler/device/watch.hpp"
#include "runtime/formulas/unit_vectors.hpp"

namespace odec::compiler::device {
namespace {

using runtime::Family;
using runtime::infinity;

// A compiler of OpenCL takes minutes over more.
constexpr std::size_t max_loop_operations = 40'000;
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

class Builder {
public:
    Builder(const Task& task, Loop& loop)
        : task_(task),
          loop_(loop),
          v_(task, loop.graph),
          run_(v_.run),
          family_(family_in(loop.stage, task)),
          watch_(v_, family_ == Family::Rodas5p && !task.is_fixed()) {
        loop.stops = loop.graph.add_native({.name = "stops", .role = Native::Role::OfPiece});
    }

    void build() {
        v_.when(run_.step == 0, [&] { begin(); });
        const std::size_t starting = v_.routine().blocks.size();
        v_.always([&] { try_step(); });
        if (step_.may_hide_modes) ask_for_review();
        if (task_.plan.method.family == Family::Auto && loop_.stage == Stage::Running)
            v_.when(is_straight_, [&] { suits_other_ = step_.stiffness > least_stiffness; });
        v_.when(is_scanned_, [&] { scan(); });
        if (!watch_.empty()) pass_instant();
        if (task_.is_fixed() && !task_.info.is_sampled()) check_last_step();
        v_.when(is_whole_, [&] { commit(); });
        if (task_.vectors() > 0) take_logarithms();
        if (!task_.reports.tallied_columns.empty())
            v_.when(stands_ && run_.is_past_transient, [&] { tally_columns(); });
        pass_stop();
        task_.is_fixed() ? v_.when(is_scanned_, [&] { plan_fixed_step(); }) : v_.always([&] { control(); });

        const std::vector<Block> blocks = v_.routine().blocks;
        const auto first_pass = blocks.begin() + static_cast<std::ptrdiff_t>(starting);
        loop_.start.assign(blocks.begin(), first_pass);
        loop_.passes.assign(first_pass, blocks.end());
        loop_.variables = v_.size();
        loop_.row_width = v_.row_width();
        loop_.rows_in_a_pass = v_.rows_in_a_pass();
        loop_.evaluations = step_.evaluations;
        loop_.jacobians = family_ == Family::Rodas5p ? 1 : 0;
        loop_.dense_degree = step_.dense.degree();
        if (count_operations(loop_.graph, v_.routine()) > max_loop_operations)
            refuse(
                fmt::format("so large a model: a step, with its events, may have {} operations", max_loop_operations));
    }

private:
    [[nodiscard]] double grid_step() const { return task_.plan.step.value_or(0); }
    [[nodiscard]] Traced span() const { return run_.end.time - task_.origin; }
    [[nodiscard]] Point here() const { return {time_, x_, v_.parameters, v_.modes, derivatives_}; }
    /// The vectors of a step are renewed at its end, and DOP853's dense output is not checked.
    [[nodiscard]] bool lands_on_stops() const { return task_.vectors() > 0 || family_ == Family::Dop853; }
    void leave(Traced condition, Stage stage) { run_.stage = choose(condition, number_of(stage), run_.stage); }
    [[nodiscard]] Traced is_running() const { return run_.stage == number_of(loop_.stage); }
    static void set(TracedVector& variables, const TracedVector& values, Traced where = 1) {
        for (std::size_t i = 0; i < variables.size(); ++i) variables[i] = choose(where, values[i], variables[i]);
    }

    [[nodiscard]] TracedVector columns(Point point) const {
        for (const std::size_t i : task_.info.nonnegative) point.x[i] = greater(point.x[i], Traced(0));
        TracedVector row = point.x;
        std::ranges::copy(v_.at(task_.lowered.outputs, point), std::back_inserter(row));
        return row;
    }

    /// The driver has words for a value that is not finite.
    void write_columns(double kind, const Point& point, const TracedVector& more = {}) {
        TracedVector row = columns(point);
        leave(!v_.are_finite(row), Stage::Void);
        row.insert(row.end(), more.begin(), more.end());
        v_.write_row(kind, place_, row);
    }

    [[nodiscard]] TracedVector reported_courses() const {
        return task_.reports.tallies_marks ? TracedVector() : v_.at(watch_.courses(), here());
    }

    [[nodiscard]] Traced is_last_stop() const {
        const Place<Traced>& end = run_.end.place;
        return run_.next_stop >= run_.last_stop && run_.stop.place.high >= end.high && run_.stop.place.low >= end.low;
    }

    void load_stop() {
        const auto number = [&](double which) {
            const Traced index = run_.next_stop * static_cast<double>(numbers_in_a_stop) + which;
            return v_.traced({v_.graph.call_native(loop_.stops, v_.nodes({index}))})[0];
        };
        const Traced is_listed = run_.next_stop < run_.last_stop;
        run_.stop = {
            {choose(is_listed, number(0), run_.end.place.high), choose(is_listed, number(1), run_.end.place.low)},
            choose(is_listed, number(2), run_.end.time)};
    }

    void begin() {
        const Point start = v_.point(v_.time_at(run_.place), v_.newest());
        watch_.start(start);
        load_stop();
        run_.aim = run_.outside = run_.longest = infinity;
        run_.last_instant = -infinity;
        run_.window_start = start.t;
        run_.routine_until = -1;
        run_.review_step = steps_between_reviews;
        run_.review_time = start.t + span() / reviews_in_a_span;
        run_.rule.max_factor = first_step_growth;
        for (Traced& stretch : v_.stretches) stretch = 1;
        clear_tallies();
        if (task_.is_fixed()) {
            run_.step = lesser(Traced(grid_step()), v_.until(run_.end.place));
            return;
        }
        const Traced speed = v_.largest(v_.at(all_rates(v_), v_.point(start.t, start.x)));
        const Traced guess = 0.01 * v_.largest(start.x) / speed;
        run_.step = choose(guess > 0, lesser(guess, 1e-3 * span()), 1e-6 * span());
    }

    /// Whatever follows takes the step to be routine, until the scan says otherwise.
    void try_step() {
        step_ = attempt_step(v_, family_, v_.until(lands_on_stops() ? run_.stop.place : run_.end.place));
        set(window_, step_.window);
        set(x_, step_.window);
        length_ = step_.length;
        passes_ = step_.passes;
        stands_ = is_sound_ = step_.passes && step_.is_trusted;
        crosses_ = restarts_ = is_at_stop_ = 0;
        if (task_.is_fixed()) {
            place_ = {run_.place.high + 1, 0};
            time_ = v_.time_at(place_);
            leave(!stands_, Stage::NeedsDriver);
            const Traced is_clear = watch_.is_plainly_clear(step_, watched_end());
            is_scanned_ = stands_ && (run_.place.high >= run_.routine_until || !is_clear);
        } else {
            place_ = run_.place.plus(Traced(length_.in(v_.graph)));
            time_ = place_.high;
            next_step_ = step_.next_step;
            error_ = step_.error;
            suits_other_ =
                loop_.stage == Stage::Stiff && step_.stiffness < most_explicit_stiffness && next_step_ < 2 * length_;
            is_straight_ = step_.is_straight;
            is_strained_ = step_.follows_a_state;
            loses_a_state_ = step_.loses_a_state;
            is_scanned_ = stands_ && (watch_.empty() ? run_.scanned > 0 || v_.until(run_.stop.place) <= length_ : 1);
        }
        is_whole_ = stands_;
    }

    /// Under noise, a time that falls on the grid but for rounding is crossed there.
    [[nodiscard]] Point watched_end() const {
        const double slack = task_.info.noises > 0 ? 4 * task_.number.epsilon : 0;
        return v_.point(time_ + slack * magnitude(time_), x_);
    }

    /// The host looks at the eigenvalues, and does the run again itself if a mode has been hidden.
    void ask_for_review() {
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

    /// That of a point so far into the step.
    [[nodiscard]] Place<Traced> place_after(Traced length) const {
        if (!task_.is_fixed()) return run_.place.plus(length);
        const Traced is_on_grid = length >= grid_step() - run_.place.low;
        return {run_.place.high + is_on_grid, choose(is_on_grid, 0, run_.place.low + length)};
    }

    void scan() {
        const Traced to_stop = v_.until(run_.stop.place);
        const Traced piece = lesser(lesser(run_.aim, to_stop), length_);
        const Traced is_at_stop = piece >= to_stop;
        const Place<Traced> place = place_after(piece);
        place_ = {choose(is_at_stop, run_.stop.place.high, place.high),
                  choose(is_at_stop, run_.stop.place.low, place.low)};
        time_ = choose(is_at_stop, run_.stop.time, v_.time_at(place));
        Watch::Piece found{1, 0};
        if (task_.info.is_sampled()) {
            found = watch_.sample(watched_end());
        } else {
            set(x_, step_.dense.at(piece / length_), piece < length_);
            if (!watch_.empty()) {
                set(earlier_, v_.newest());
                set(earlier_, step_.dense.at(run_.scanned / length_), run_.scanned > 0);
                set(derivatives_, step_.dense.derivatives_at(piece / length_, length_));
                Point start = v_.point(v_.time_at(place_after(run_.scanned)), earlier_);
                start.derivatives = step_.dense.derivatives_at(run_.scanned / length_, length_);
                found = watch_.scan(step_, start, here(), piece);
            }
        }
        stands_ = found.stands;
        crosses_ = found.crosses;
        is_at_stop_ = stands_ && is_at_stop;
        is_whole_ = stands_ && piece >= length_;
        before_piece_ = run_.scanned;
        run_.scanned = choose(stands_, piece, run_.scanned);
    }

    void pass_instant() {
        const std::size_t first_mark = task_.reports.first_mark.value_or(task_.info.conditions);
        TracedVector& fired = v_.temporaries(task_.marks());
        TracedVector& arriving = v_.temporaries(watch_.courses().size());
        TracedVector& unjumped = v_.temporaries(task_.info.states + task_.info.parameters);
        Traced& stops = v_.temporary();
        Traced& has_jumped = v_.temporary();
        v_.when(crosses_, [&] {
            const Point before = task_.info.is_sampled() ? watched_end() : here();
            const Watch::Instant instant = watch_.pass(before);
            const bool can_restart = task_.points() == 1;
            Traced is_doubtful = instant.is_doubtful || (can_restart ? 0 : instant.restarts && !instant.stops);
            set(arriving, v_.at(watch_.courses(), before));
            if (!task_.reports.tallies_marks) is_doubtful = is_doubtful || has_branch_jumped(instant, arriving);
            hand_over(is_doubtful);

            for (std::size_t i = 0; i < unjumped.size(); ++i)
                unjumped[i] = i < x_.size() ? x_[i] : v_.parameters[i - x_.size()];
            for (std::size_t k = 0; k < fired.size(); ++k) fired[k] = instant.fired[first_mark + k];
            for (const Traced& fires : instant.fired) run_.events += fires && crosses_;
            set(x_, instant.after.x);
            set(v_.parameters, instant.after.parameters, crosses_);
            set(v_.modes, instant.after.modes);
            set(v_.ranges, instant.ranges);
            run_.last_instant = choose(crosses_ && !instant.only_turns, time_, run_.last_instant);
            restarts_ = crosses_ && instant.restarts;
            is_whole_ = is_whole_ || restarts_;
            stops = instant.stops;
            has_jumped = instant.has_jumped;
        });
        if (task_.reports.tallies_marks) {
            v_.when(crosses_ && run_.is_past_transient, [&] { tally_marks(fired, arriving); });
        } else {
            report_turns(arriving, unjumped, has_jumped);
            for (std::size_t k = 0; k < fired.size(); ++k) {
                if (!is_peak(k)) v_.when(crosses_ && fired[k], [&] { write_columns(static_cast<double>(k), here()); });
            }
        }
        if (std::ranges::none_of(task_.info.events, &runtime::EventInfo::stops)) return;
        v_.when(crosses_ && stops, [&] {
            run_.stage = number_of(Stage::Stopped);
            is_at_stop_ = 0;
            write_columns(RowKind::stopped, here(), reported_courses());
        });
    }

    /// A row at the crossing could not show the value that such a branch had before it.
    [[nodiscard]] Traced has_branch_jumped(const Watch::Instant& instant, const TracedVector& arriving) const {
        const TracedVector leaving = v_.at(watch_.courses(), instant.after);
        Traced has;
        for (std::size_t k = 0; k < leaving.size(); ++k)
            has = has ||
                  magnitude(leaving[k] - arriving[k]) > std::sqrt(task_.number.epsilon) * (1 + magnitude(leaving[k]));
        return has && !instant.has_jumped;
    }

    /// The driver goes on from the start of the piece that has just been scanned.
    void hand_over(Traced condition) {
        leave(condition, Stage::NeedsDriver);
        for (Traced* flag : {&stands_, &crosses_, &is_whole_, &is_at_stop_}) *flag = *flag && !condition;
        if (task_.info.is_sampled()) return;
        const Place<Traced> place = place_after(before_piece_);
        run_.place = {choose(condition, place.high, run_.place.high), choose(condition, place.low, run_.place.low)};
        run_.scanned = choose(condition, 0, run_.scanned);
        for (std::size_t i = 0; i < x_.size(); ++i) v_.window[i] = choose(condition, earlier_[i], v_.window[i]);
    }

    void report_turns(const TracedVector& arriving, const TracedVector& unjumped, const Traced& has_jumped) {
        if (arriving.empty()) return;
        const auto write = [&](const Point& point, TracedVector values) {
            std::ranges::copy(watch_.noises(point), std::back_inserter(values));
            write_columns(RowKind::turn, point, values);
        };
        const auto parameters = unjumped.begin() + std::ssize(x_);
        if (std::ranges::any_of(task_.info.events, [](const auto& event) { return !event.targets.empty(); })) {
            v_.when(crosses_ && has_jumped, [&] {
                write({time_, {unjumped.begin(), parameters}, {parameters, unjumped.end()}, v_.modes}, arriving);
            });
        }
        v_.when(crosses_, [&] { write(here(), v_.at(watch_.courses(), here())); });
    }

    [[nodiscard]] bool is_peak(std::size_t mark) const {
        return task_.info.events[task_.info.conditions - task_.marks() + mark].marks_peaks;
    }

    void clear_tallies() {
        for (std::size_t k = 0; k < v_.tallies.size(); ++k) {
            const std::array of_column{infinity, -infinity, 0.0};
            v_.tallies[k] = k >= task_.marks() ? of_column.at((k - task_.marks()) % 3) : is_peak(k) ? -infinity : 0;
        }
    }

    void tally_marks(const TracedVector& fired, const TracedVector& arriving) {
        const TracedVector leaving = v_.at(watch_.courses(), here());
        for (std::size_t k = 0, course = 0; k < fired.size(); ++k) {
            Traced& tally = v_.tallies[k];
            if (is_peak(k)) {
                tally = greater(tally, greater(arriving[course], leaving[course]));
                ++course;
            } else {
                tally += fired[k];
            }
        }
    }

    void tally_columns() {
        const TracedVector row = columns(here());
        auto tally = v_.tallies.begin() + static_cast<std::ptrdiff_t>(task_.marks());
        for (const std::size_t column : task_.reports.tallied_columns) {
            const Traced value = row[column - 1];
            tally[0] = lesser(tally[0], value);
            tally[1] = greater(tally[1], value);
            tally[2] += choose(is_at_stop_ || !is_running(), 0, value);
            tally += 3;
        }
    }

    /// As the runtime's fixed stepper does: a run that has grown much must end with a step that is like what f says.
    void check_last_step() {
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

    void commit() {
        TracedVector window = window_;
        std::ranges::copy(x_, window.begin());
        if (task_.vectors() > 0) renew_vectors(window);
        // A formula of one point may start anywhere, with the rate there.
        if (task_.points() == 1 && window.size() > x_.size()) {
            const Point end = v_.point(time_, {window.begin(), window.begin() + std::ssize(x_)});
            const TracedVector rates = v_.at(all_rates(v_), end);
            const Traced is_stale = task_.vectors() > 0 ? 1 : restarts_;
            for (std::size_t i = 0; i < x_.size(); ++i)
                window[x_.size() + i] = choose(is_stale, rates[i], window[x_.size() + i]);
        }
        set(v_.window, window);
        run_.place = place_;
        // The pieces of a fixed step are forgotten when the next is planned.
        if (!task_.is_fixed()) forget_pieces(1);
    }

    void forget_pieces(Traced where) {
        for (Traced* length : {&run_.scanned, &run_.inside}) *length = choose(where, 0, *length);
        run_.aim = choose(where, infinity, run_.aim);
    }

    void renew_vectors(TracedVector& x) {
        const double least_share =
            task_.info.is_map ? 0 : runtime::unit_vectors::wiped_share * task_.number.epsilon / runtime::epsilon;
        const std::size_t size = task_.info.own_states();
        runtime::unit_vectors::orthonormalise<Traced>(
            size, task_.vectors(), least_share, runtime::unit_vectors::vectors_in(x.data(), size),
            [&](std::size_t k, Traced, Traced length) { v_.stretches[k] *= length; });
    }

    /// A logarithm costs as much as a small step, so it is taken only before a product leaves the range of the numbers.
    void take_logarithms() {
        const double most = std::pow(task_.number.most, 0.25);
        Traced is_due;
        for (const Traced& stretch : v_.stretches)
            is_due = is_due || (stretch > 0 && runtime::straying<Traced>(stretch, 1 / most, most) > 0);
        v_.when(is_due, [&] {
            for (std::size_t k = 0; k < v_.growth.size(); ++k)
                v_.growth[k] += v_.apply(Op::Log, std::exchange(v_.stretches[k], 1));
        });
    }

    void pass_stop() {
        v_.when(is_at_stop_, [&] {
            const Traced is_end = is_last_stop();
            leave(is_end && is_running(), Stage::Done);
            write_columns(RowKind::stop, here(), reported_courses());
            const Traced ends_transient = !run_.is_past_transient && !is_end;
            for (std::size_t k = 0; k < v_.growth.size(); ++k) {
                // The driver gives a map new vectors for those that the transient has wiped out.
                leave(ends_transient && !(v_.growth[k] + v_.apply(Op::Log, v_.stretches[k]) > -infinity), Stage::Void);
                v_.growth[k] = choose(ends_transient, 0, v_.growth[k]);
                v_.stretches[k] = choose(ends_transient, 1, v_.stretches[k]);
            }
            run_.is_past_transient = 1;
            run_.next_stop = lesser(run_.next_stop + 1, run_.last_stop);
            load_stop();
            if (!task_.reports_every_step) return;
            const Place<Traced> next{place_.high + 1, 0};
            const Traced is_before_end = next.high < run_.end.place.high + (run_.end.place.low > 0);
            run_.stop = {
                {choose(is_before_end, next.high, run_.stop.place.high), choose(is_before_end, 0, run_.stop.place.low)},
                choose(is_before_end, v_.time_at(next), run_.stop.time)};
        });
    }

    void plan_fixed_step() {
        run_.step = choose(is_whole_, lesser(grid_step() - run_.place.low, v_.until(run_.end.place)), run_.step);
        const Traced is_routine = is_whole_ && !restarts_ && run_.place.low == 0;
        run_.routine_until = choose(is_routine, run_.stop.place.high - 1, -1);
        forget_pieces(is_whole_);
        if (!watch_.empty() && !task_.info.is_sampled()) measure_progress(is_cut(), v_.time_at(run_.place));
    }

    void control() {
        const runtime::ControlSettings settings;
        const Traced is_refused = !is_sound_;
        run_.steps += is_whole_;
        run_.rejected += is_refused;
        run_.step = choose(is_whole_ || !passes_, next_step_, run_.step);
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

    void choose_kernel() {
        const bool is_stiff = loop_.stage == Stage::Stiff;
        run_.evidence = choose(is_whole_, choose(suits_other_, run_.evidence + 1, 0), run_.evidence);
        const Traced has_far_to_go = is_stiff ? 1 : v_.until(run_.end.place) > least_stiff_steps_left * length_;
        const Traced changes = is_whole_ && is_running() && run_.evidence >= steps_to_tell && has_far_to_go;
        leave(changes, is_stiff ? Stage::Running : Stage::Stiff);
        run_.evidence = choose(changes, 0, run_.evidence);
    }

    /// Whether a check has refused this pass's step or piece. The search for a crossing is no such thing.
    [[nodiscard]] Traced is_cut() const { return !stands_ && run_.outside == infinity; }

    void measure_progress(Traced is_strained, Traced t) {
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

    const Task& task_;
    Loop& loop_;
    Variables v_;
    Header<Traced>& run_;
    Family family_;
    Watch watch_;
    Attempt step_;

    // What the attempt has found.
    TracedVector& window_ = v_.temporaries(v_.window.size());
    Traced &length_ = v_.temporary(), &passes_ = v_.temporary(), &is_sound_ = v_.temporary();
    Traced &next_step_ = v_.temporary(), &error_ = v_.temporary();
    Traced &is_straight_ = v_.temporary(), &is_strained_ = v_.temporary(), &is_scanned_ = v_.temporary();
    Traced &loses_a_state_ = v_.temporary(), &suits_other_ = v_.temporary();
    // The end of this pass's piece of it.
    TracedVector& x_ = v_.temporaries(task_.info.states);
    TracedVector& derivatives_ = v_.temporaries(2 * task_.info.states);
    Place<Traced>& place_ = v_.temporary_place();
    Traced &time_ = v_.temporary(), &stands_ = v_.temporary(), &is_at_stop_ = v_.temporary();
    Traced &crosses_ = v_.temporary(), &restarts_ = v_.temporary();
    Traced& is_whole_ = v_.temporary();  // The next step starts there.
    // The start of that piece.
    TracedVector& earlier_ = v_.temporaries(task_.info.states);
    Traced& before_piece_ = v_.temporary();
};

}  // namespace

Loop run_loop(const Task& task, Stage stage) {
    Loop loop{task.model.graph, stage};
    Builder(task, loop).build();
    return loop;
}

}  // namespace odec::compiler::device
