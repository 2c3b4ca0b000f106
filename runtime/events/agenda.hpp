// The events whose times are known ahead: those of the schedules, and those that have fired and wait to take effect.
#pragma once

#include "runtime/events/breakpoints.hpp"
#include "runtime/numerics/time.hpp"
#include "runtime/problem/problem.hpp"

namespace odec::runtime {

/// An event that is due.
struct Firing {
    std::size_t event = 0;
    bool has_waited = false;  ///< It fired earlier, and `values` are what it gives its targets.
    Vector values;
    Vector shifts;  ///< Of its time, in each direction of the tangents. Empty if it goes with its condition.
};

class Agenda {
public:
    /// The times of a schedule, in a row. They are a grid, or else listed among the timings.
    struct Series {
        std::optional<Grid> grid;
        std::size_t first_listed = 0;
        std::int64_t count = 0;
        std::int64_t next = 0;
        int stride = 1;
    };

    struct State {
        Vector timings, written_timings;
        List<std::size_t> written_places;  ///< Where each listed time was written; `timings` has them in order.
        List<Series> series;
        Breakpoints queue;  ///< It has its own, so that the driver's stays short.
        List<Firing> waiting;
        List<std::size_t> free_places;
        double first_direction = 1;
        double direction = 1;
        std::optional<double> taken_at;
    };

    Agenda(Problem& problem, State& state);

    /// These three throw Failure for a schedule that makes no sense.
    void start(double t, double goal);
    /// The run goes the other way. What was waiting is dropped.
    void turn(double t);
    /// The host has changed a parameter.
    void retime(double t);

    void postpone(Firing firing, double time);
    /// Drops the firings of this event that wait.
    void cancel(std::size_t event);
    /// The run is to stop at t, though nothing waits there.
    void wake(double t) { postpone({no_event}, t); }
    /// A time that is the goal but for rounding becomes the goal.
    [[nodiscard]] std::optional<Breakpoint> next(double goal) const;
    /// Appends those of this instant.
    void take_due(double t, List<Firing>& due);
    [[nodiscard]] bool is_in_use() const { return is_in_use_; }

    [[nodiscard]] double direction() const { return state_.direction; }

private:
    static constexpr std::size_t no_event = ~std::size_t{0};

    void read_timings();
    [[nodiscard]] Series periodic(const EventInfo& about) const;
    [[nodiscard]] double time_of(const Series& series, std::int64_t k) const;
    [[nodiscard]] Vector shifts_of(std::size_t schedule, std::int64_t k) const;
    void seek(double t);
    void queue_next(std::size_t schedule);

    Problem& problem_;
    bool is_in_use_;
    State& state_;
};

}  // namespace odec::runtime
