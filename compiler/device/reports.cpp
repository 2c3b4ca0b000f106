// The blocks that fire events, write rows and keep tallies.
#include <cmath>

#include "compiler/device/loop_builder.hpp"

namespace odec::compiler::device {

TracedVector Builder::columns(Point point) const {
    for (const std::size_t i : task_.info.nonnegative) point.x[i] = greater(point.x[i], Traced(0));
    TracedVector row = point.x;
    std::ranges::copy(v_.at(task_.lowered.outputs, point), std::back_inserter(row));
    return row;
}

/// The driver has words for a value that is not finite.
void Builder::write_columns(double kind, const Point& point, const TracedVector& more) {
    TracedVector row = columns(point);
    leave(!v_.are_finite(row), Stage::Void);
    row.insert(row.end(), more.begin(), more.end());
    v_.write_row(kind, place_, row);
}

TracedVector Builder::reported_courses() const {
    return task_.reports.tallies_marks ? TracedVector() : v_.at(watch_.courses(), here());
}

Traced Builder::is_last_stop() const {
    const Place<Traced>& end = run_.end.place;
    return run_.next_stop >= run_.last_stop && run_.stop.place.high >= end.high && run_.stop.place.low >= end.low;
}

void Builder::load_stop() {
    const auto number = [&](double which) {
        const Traced index = run_.next_stop * static_cast<double>(numbers_in_a_stop) + which;
        return v_.traced({v_.graph.call_native(loop_.stops, v_.nodes({index}))})[0];
    };
    const Traced is_listed = run_.next_stop < run_.last_stop;
    run_.stop = {{choose(is_listed, number(0), run_.end.place.high), choose(is_listed, number(1), run_.end.place.low)},
                 choose(is_listed, number(2), run_.end.time)};
    if (!task_.reports_every_step) return;
    const Place<Traced> next{run_.place.high + 1, 0};
    const Traced is_next = run_.is_past_transient && next.high < run_.end.place.high + (run_.end.place.low > 0);
    run_.stop = {{choose(is_next, next.high, run_.stop.place.high), choose(is_next, 0, run_.stop.place.low)},
                 choose(is_next, v_.time_at(next), run_.stop.time)};
}

void Builder::pass_instant() {
    const std::size_t first_mark = task_.reports.first_mark.value_or(task_.info.conditions);
    TracedVector& fired = v_.temporaries(task_.marks());
    TracedVector& arriving = v_.temporaries(watch_.courses().size());
    TracedVector& unjumped = v_.temporaries(task_.info.states + task_.info.parameters);
    Traced& stops = v_.temporary();
    Traced& has_jumped = v_.temporary();
    v_.when(crosses_, [&] {
        const Point before = here();
        const Watch::Instant instant = watch_.pass(before);
        Traced is_doubtful = instant.is_doubtful || (task_.keeps_past() ? instant.restarts && !instant.stops : 0);
        set(arriving, v_.at(watch_.courses(), before));
        if (!task_.reports.tallies_marks) is_doubtful = is_doubtful || has_branch_jumped(instant, arriving);
        // Whether a section's row comes before a jump at its own level, or after, is for the driver to say.
        if (!task_.reports.tallies_marks && !task_.info.is_sampled() && arriving.empty() && !fired.empty())
            is_doubtful = is_doubtful || (instant.has_jumped && instant.fired[first_mark]);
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
Traced Builder::has_branch_jumped(const Watch::Instant& instant, const TracedVector& arriving) const {
    const TracedVector leaving = v_.at(watch_.courses(), instant.after);
    Traced has;
    for (std::size_t k = 0; k < leaving.size(); ++k)
        has =
            has || magnitude(leaving[k] - arriving[k]) > std::sqrt(task_.number.epsilon) * (1 + magnitude(leaving[k]));
    return has && !instant.has_jumped;
}

void Builder::report_turns(const TracedVector& arriving, const TracedVector& unjumped, const Traced& has_jumped) {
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

bool Builder::is_peak(std::size_t mark) const {
    return task_.info.events[task_.info.conditions - task_.marks() + mark].marks_peaks;
}

void Builder::clear_tallies() {
    for (std::size_t k = 0; k < v_.tallies.size(); ++k) {
        const std::array of_column{infinity, -infinity, 0.0};
        v_.tallies[k] = k >= task_.marks() ? of_column.at((k - task_.marks()) % 3) : is_peak(k) ? -infinity : 0;
    }
}

void Builder::tally_marks(const TracedVector& fired, const TracedVector& arriving) {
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

void Builder::tally_columns() {
    const TracedVector row = columns(here());
    auto tally = v_.tallies.begin() + static_cast<std::ptrdiff_t>(task_.marks());
    for (std::size_t k = 0; k < v_.carries.size(); ++k) {
        const Traced value = row[task_.reports.tallied_columns[k] - 1];
        tally[0] = lesser(tally[0], value);
        tally[1] = greater(tally[1], value);
        const auto sum =
            runtime::BasicTime<Traced>{tally[2], v_.carries[k]}.plus(choose(is_at_stop_ || !is_running(), 0, value));
        tally[2] = sum.high;
        v_.carries[k] = sum.low;
        tally += 3;
    }
}

void Builder::pass_stop() {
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
    });
}

}  // namespace odec::compiler::device
