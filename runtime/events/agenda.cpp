#include "runtime/events/agenda.hpp"

#include <fmt/format.h>

#include <numeric>
#include <ranges>

#include "runtime/problem/failure.hpp"

namespace odec::runtime {
namespace {

using Source = Breakpoint::Source;

// More times than any run could reach.
constexpr std::int64_t endless = std::int64_t{1} << 50U;
// This is a fraction of the time.
constexpr double least_period = 64 * epsilon;
// Any number of times may fall within one step of a map. They are taken in batches, to bound the memory and the time.
constexpr std::size_t batch_size = 1U << 16U;

}  // namespace

Agenda::Agenda(Problem& problem, State& state)
    : problem_(problem),
      is_in_use_(
          problem.info.timings > 0 ||
          std::ranges::any_of(problem.info.events,
                              [](const EventInfo& about) { return about.waits || about.semantics.fires_at_start; })),
      state_(state) {
    state_.timings.resize(problem.info.timings);
    state_.series.resize(problem.info.events.size() - problem.info.conditions);
}

void Agenda::start(double t, double goal) {
    if (!is_in_use_) return;
    state_.first_direction = state_.direction = goal < t ? -1 : 1;
    state_.taken_at.reset();
    state_.queue.reset(state_.direction);
    state_.waiting.clear();
    state_.free_places.clear();
    read_timings();
    seek(t);
}

void Agenda::turn(double t) {
    state_.direction = -state_.direction;
    state_.taken_at = t;
    state_.queue.reset(state_.direction);
    state_.waiting.clear();
    state_.free_places.clear();
    seek(t);
}

void Agenda::retime(double t) {
    if (state_.series.empty()) return;
    const Vector before = state_.written_timings;
    problem_.system.timings(problem_.setup, state_.written_timings.data());
    if (std::ranges::equal(before, state_.written_timings,
                           [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }))
        return;
    state_.queue.withdraw(Source::Agenda);
    read_timings();
    seek(t);
}

Agenda::Series Agenda::periodic(const EventInfo& about) const {
    const double period = state_.timings[about.first_timing];
    const double first = state_.timings[about.first_timing + 1];
    const double last = state_.timings[about.first_timing + 2];
    if (!std::isfinite(period) || period <= 0)
        throw Failure(
            Cause::Schedule, problem_.start_time,
            fmt::format("the period of the event on line {} is {}; it must be positive.", about.line, period));
    const Grid grid =
        std::isnan(first) ? Grid(problem_.start_time, state_.first_direction * period) : Grid(first, period);
    if (std::isnan(last) || (last - grid.origin()) / grid.spacing() > static_cast<double>(endless))
        return {grid, 0, endless};
    const std::int64_t k = grid.last_by(last);
    return {grid, 0, std::max<std::int64_t>(k + (grid.is_at(k + 1, last) ? 2 : 1), 0)};
}

void Agenda::read_timings() {
    problem_.system.timings(problem_.setup, state_.timings.data());
    state_.written_timings = state_.timings;
    for (std::size_t s = 0; s < state_.series.size(); ++s) {
        const EventInfo& about = problem_.info.events[problem_.info.conditions + s];
        const std::span times = std::span(state_.timings).subspan(about.first_timing, about.timings);
        if (about.is_periodic) {
            state_.series[s] = periodic(about);
            continue;
        }
        if (!all_finite(times.data(), times.size()))
            throw Failure(Cause::Schedule, problem_.start_time,
                          fmt::format("a time of the event on line {} is not finite.", about.line));
        std::ranges::sort(times);
        if (problem_.info.directions > 0) {
            state_.written_places.resize(state_.timings.size());
            const std::span places = std::span(state_.written_places).subspan(about.first_timing, about.timings);
            std::iota(places.begin(), places.end(), 0);
            std::ranges::sort(places, {}, [&](std::size_t k) {
                return std::pair(state_.written_timings[about.first_timing + k], k);
            });
        }
        state_.series[s] = {std::nullopt, about.first_timing, std::ssize(times)};
    }
}

double Agenda::time_of(const Series& series, std::int64_t k) const {
    return series.grid ? series.grid->at(k) : state_.timings[series.first_listed + static_cast<std::size_t>(k)];
}

Vector Agenda::shifts_of(std::size_t schedule, std::int64_t k) const {
    Vector shifts(problem_.info.directions);
    if (shifts.empty()) return shifts;
    const std::size_t event = problem_.info.conditions + schedule;
    const EventInfo& about = problem_.info.events[event];
    Vector changes(about.timings * shifts.size());
    problem_.system.timing_changes(event, problem_.setup, changes.data());
    const bool has_first = about.is_periodic && !std::isnan(state_.timings[about.first_timing + 1]);
    for (std::size_t d = 0; d < shifts.size(); ++d) {
        const double* own = &changes[d * about.timings];
        const double periods = static_cast<double>(k) * own[0];
        shifts[d] = !about.is_periodic ? own[state_.written_places[about.first_timing + static_cast<std::size_t>(k)]]
                    : has_first        ? own[1] + periods
                                       : state_.first_direction * periods;
    }
    return shifts;
}

/// Each schedule goes to its first time from t on, or after t if this instant has had its events.
void Agenda::seek(double t) {
    const double slack = state_.taken_at == t ? Breakpoints::slack(t) : -Breakpoints::slack(t);
    const auto is_ahead = [&](double time) {
        return state_.taken_at == t ? state_.direction * (time - t) > slack : state_.direction * (time - t) >= slack;
    };
    for (std::size_t s = 0; s < state_.series.size(); ++s) {
        Series& series = state_.series[s];
        series.stride = (series.grid ? series.grid->spacing() : 1) * state_.direction > 0 ? 1 : -1;
        const auto places = std::views::iota(std::int64_t{0}, series.count);
        const auto is_low = [&](std::int64_t k) { return is_ahead(time_of(series, k)) != (series.stride > 0); };
        series.next = std::ranges::partition_point(places, is_low) - places.begin() - (series.stride > 0 ? 0 : 1);
        queue_next(s);
    }
}

void Agenda::queue_next(std::size_t schedule) {
    Series& series = state_.series[schedule];
    if (series.next < 0 || series.next >= series.count) return;
    const double time = time_of(series, std::exchange(series.next, series.next + series.stride));
    if (series.grid && std::abs(series.grid->spacing()) < least_period * std::abs(time)) {
        throw Failure(Cause::Schedule, time,
                      fmt::format("the period of the event on line {} is too short for t to tell its times apart.",
                                  problem_.info.events[problem_.info.conditions + schedule].line));
    }
    state_.queue.push({.time = time, .source = Source::Agenda, .index = schedule});
}

void Agenda::postpone(Firing firing, double time) {
    if (state_.free_places.empty()) {
        state_.free_places.push_back(state_.waiting.size());
        state_.waiting.emplace_back();
    }
    const std::size_t place = state_.free_places.back();
    state_.free_places.pop_back();
    state_.waiting[place] = std::move(firing);
    state_.queue.push({.time = time, .source = Source::Waiting, .index = place});
}

void Agenda::cancel(std::size_t event) {
    for (Firing& firing : state_.waiting) {
        if (firing.event == event) firing.event = no_event;
    }
}

std::optional<Breakpoint> Agenda::next(double goal) const {
    if (state_.queue.empty()) return std::nullopt;
    const double time = state_.queue.next().time;
    return Breakpoint{.time = std::abs(time - goal) <= Breakpoints::slack(goal) ? goal : time,
                      .source = Source::Agenda};
}

void Agenda::take_due(double t, List<Firing>& due) {
    state_.taken_at = t;
    for (double last = t; state_.queue.is_imminent(t);) {
        if (problem_.info.is_map && due.size() >= batch_size && state_.queue.next().time != last) break;
        const Breakpoint reached = state_.queue.pop();
        last = reached.time;
        if (reached.source == Source::Waiting) {
            if (state_.waiting[reached.index].event != no_event)
                due.push_back(std::move(state_.waiting[reached.index]));
            state_.free_places.push_back(reached.index);
        } else {
            const Series& series = state_.series[reached.index];
            due.push_back({.event = problem_.info.conditions + reached.index,
                           .shifts = shifts_of(reached.index, series.next - series.stride)});
            queue_next(reached.index);
        }
    }
}

}  // namespace odec::runtime
