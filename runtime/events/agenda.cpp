#include "runtime/events/agenda.hpp"

#include <fmt/core.h>

#include <numeric>
#include <ranges>

#include "runtime/problem/failure.hpp"

namespace odec::runtime {
namespace {

using Source = Breakpoint::Source;

// More times than any run could reach.
constexpr std::int64_t endless = std::int64_t{1} << 50U;
// Of the time.
constexpr double least_period = 64 * epsilon;

}  // namespace

Agenda::Agenda(Problem& problem)
    : problem_(problem),
      is_in_use_(problem.info.timings > 0 || std::ranges::any_of(problem.info.events,
                                                                 [](const EventInfo& about) {
                                                                     return about.waits || about.manner.fires_at_start;
                                                                 })),
      timings_(problem.info.timings),
      series_(problem.info.events.size() - problem.info.conditions) {}

void Agenda::start(double t, double goal) {
    if (!is_in_use_) return;
    start_ = t;
    first_direction_ = direction_ = goal < t ? -1 : 1;
    taken_at_.reset();
    queue_.reset(direction_);
    waiting_.clear();
    free_places_.clear();
    read_timings();
    seek(t);
}

void Agenda::turn(double t) {
    direction_ = -direction_;
    taken_at_ = t;
    queue_.reset(direction_);
    waiting_.clear();
    free_places_.clear();
    seek(t);
}

void Agenda::retime(double t) {
    if (series_.empty()) return;
    const Vector before = written_timings_;
    problem_.system.timings(problem_.setup, written_timings_.data());
    if (std::ranges::equal(before, written_timings_,
                           [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }))
        return;
    queue_.withdraw(Source::Agenda);
    read_timings();
    seek(t);
}

Agenda::Series Agenda::periodic(const EventInfo& about) const {
    const double period = timings_[about.first_timing];
    const double first = timings_[about.first_timing + 1];
    const double last = timings_[about.first_timing + 2];
    if (!std::isfinite(period) || period <= 0)
        throw Failure(
            start_, fmt::format("the period of the event on line {} is {}; it must be positive.", about.line, period));
    const Grid grid = std::isnan(first) ? Grid(start_, first_direction_ * period) : Grid(first, period);
    if (std::isnan(last) || (last - grid.origin()) / grid.spacing() > static_cast<double>(endless))
        return {grid, 0, endless};
    const std::int64_t k = grid.last_by(last);
    return {grid, 0, std::max<std::int64_t>(k + (grid.is_at(k + 1, last) ? 2 : 1), 0)};
}

void Agenda::read_timings() {
    problem_.system.timings(problem_.setup, timings_.data());
    written_timings_ = timings_;
    for (std::size_t s = 0; s < series_.size(); ++s) {
        const EventInfo& about = problem_.info.events[problem_.info.conditions + s];
        const std::span times = std::span(timings_).subspan(about.first_timing, about.timings);
        if (about.is_periodic) {
            series_[s] = periodic(about);
            continue;
        }
        if (!all_finite(times.data(), times.size()))
            throw Failure(start_, fmt::format("a time of the event on line {} is not finite.", about.line));
        std::ranges::sort(times);
        if (problem_.info.directions > 0) {
            written_places_.resize(timings_.size());
            const std::span places = std::span(written_places_).subspan(about.first_timing, about.timings);
            std::iota(places.begin(), places.end(), 0);
            std::ranges::sort(places, {},
                              [&](std::size_t k) { return std::pair(written_timings_[about.first_timing + k], k); });
        }
        series_[s] = {std::nullopt, about.first_timing, std::ssize(times)};
    }
}

double Agenda::time_of(const Series& series, std::int64_t k) const {
    return series.grid ? series.grid->at(k) : timings_[series.first_listed + static_cast<std::size_t>(k)];
}

Vector Agenda::shifts_of(std::size_t schedule, std::int64_t k) const {
    Vector shifts(problem_.info.directions);
    if (shifts.empty()) return shifts;
    const std::size_t event = problem_.info.conditions + schedule;
    const EventInfo& about = problem_.info.events[event];
    Vector changes(about.timings * shifts.size());
    problem_.system.timing_changes(event, problem_.setup, changes.data());
    const bool has_first = about.is_periodic && !std::isnan(timings_[about.first_timing + 1]);
    for (std::size_t d = 0; d < shifts.size(); ++d) {
        const double* own = &changes[d * about.timings];
        const double periods = static_cast<double>(k) * own[0];
        shifts[d] = !about.is_periodic ? own[written_places_[about.first_timing + static_cast<std::size_t>(k)]]
                    : has_first        ? own[1] + periods
                                       : first_direction_ * periods;
    }
    return shifts;
}

/// Each schedule goes to its first time from t on, or after t if this instant has had its events.
void Agenda::seek(double t) {
    const double slack = taken_at_ == t ? Breakpoints::slack(t) : -Breakpoints::slack(t);
    const auto is_ahead = [&](double time) {
        return taken_at_ == t ? direction_ * (time - t) > slack : direction_ * (time - t) >= slack;
    };
    for (std::size_t s = 0; s < series_.size(); ++s) {
        Series& series = series_[s];
        series.stride = (series.grid ? series.grid->spacing() : 1) * direction_ > 0 ? 1 : -1;
        const auto places = std::views::iota(std::int64_t{0}, series.count);
        const auto is_low = [&](std::int64_t k) { return is_ahead(time_of(series, k)) != (series.stride > 0); };
        series.next = std::ranges::partition_point(places, is_low) - places.begin() - (series.stride > 0 ? 0 : 1);
        queue_next(s);
    }
}

void Agenda::queue_next(std::size_t schedule) {
    Series& series = series_[schedule];
    if (series.next < 0 || series.next >= series.count) return;
    const double time = time_of(series, std::exchange(series.next, series.next + series.stride));
    if (series.grid && std::abs(series.grid->spacing()) < least_period * std::abs(time)) {
        throw Failure(time,
                      fmt::format("the period of the event on line {} is too short for t to tell its times apart.",
                                  problem_.info.events[problem_.info.conditions + schedule].line));
    }
    queue_.push({.time = time, .source = Source::Agenda, .index = schedule});
}

void Agenda::postpone(Firing firing, double time) {
    if (free_places_.empty()) {
        free_places_.push_back(waiting_.size());
        waiting_.emplace_back();
    }
    const std::size_t place = free_places_.back();
    free_places_.pop_back();
    waiting_[place] = std::move(firing);
    queue_.push({.time = time, .source = Source::Waiting, .index = place});
}

void Agenda::cancel(std::size_t event) {
    for (Firing& firing : waiting_) {
        if (firing.event == event) firing.event = no_event;
    }
}

std::optional<Breakpoint> Agenda::next(double goal) const {
    if (queue_.empty()) return std::nullopt;
    const double time = queue_.next().time;
    return Breakpoint{.time = std::abs(time - goal) <= Breakpoints::slack(goal) ? goal : time,
                      .source = Source::Agenda};
}

void Agenda::take_due(double t, std::vector<Firing>& due) {
    taken_at_ = t;
    while (queue_.is_imminent(t)) {
        const Breakpoint reached = queue_.pop();
        if (reached.source == Source::Waiting) {
            if (waiting_[reached.index].event != no_event) due.push_back(std::move(waiting_[reached.index]));
            free_places_.push_back(reached.index);
        } else {
            const Series& series = series_[reached.index];
            due.push_back({.event = problem_.info.conditions + reached.index,
                           .shifts = shifts_of(reached.index, series.next - series.stride)});
            queue_next(reached.index);
        }
    }
}

}  // namespace odec::runtime
