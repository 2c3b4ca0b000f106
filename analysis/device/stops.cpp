#include "analysis/device/stops.hpp"

#include "runtime/driver/row_times.hpp"

namespace odec::detail {
namespace {

constexpr std::size_t most_stops = std::size_t{1} << 22;

/// Those before the end, as far as `most_stops`.
std::vector<double> even_times(const Start& start) {
    std::vector<double> times;
    for (runtime::RowTimes rows(start.rows, start.from, start.from, start.to);
         rows.index() && times.size() < most_stops; rows.advance())
        times.push_back(rows.next());
    return times;
}

}  // namespace

Stops::Stops(const compiler::device::Task& task, const Start& start, std::optional<double> average_from)
    : to_(start.to), interval_(start.rows.interval), is_single_(task.is_single()) {
    if (task.plan.step) grid_.emplace(start.from, *task.plan.step);
    end = stop_at(start.to);
    if (start.to < start.from) return;
    ends_early = grid_ && end.place.low != 0 && !task.takes_any_step();
    if (ends_early) end = stop_at(time_at({end.place.high, 0}));

    std::vector<double> times = start.rows.times;
    if (average_from) {
        times = {first_point_from(*average_from)};
    } else if (start.rows.kind == Rows::Kind::Every) {
        times = even_times(start);
    } else if (start.rows.kind == Rows::Kind::EveryStep) {
        times = {first_point_from(std::max(start.rows.withhold_before.value_or(start.from), start.from))};
    }
    const auto is_end = [&](double time) { return time >= end.time; };
    if (start.rows.kind == Rows::Kind::At || ends_early) {
        const bool ends_every_step = start.rows.kind == Rows::Kind::EveryStep;
        rows_at_end = ends_every_step ? 1 : static_cast<std::size_t>(std::ranges::count(times, end.time));
    }
    std::erase_if(times, is_end);
    for (const double time : times) list.push_back(stop_at(time));

    are_off_grid = grid_ && std::ranges::any_of(list, [](const Stop& stop) { return stop.place.low != 0; });
    are_exact = times.size() < most_stops && (!grid_ || end.place.high < 1 / task.number.epsilon);
    const bool has_every_step = task.reports_every_step && !list.empty();
    rows_ = 1 + (has_every_step ? static_cast<std::size_t>(end.place.high - list[0].place.high) : list.size());
}

double Stops::first_point_from(double time) const {
    if (!grid_) return time;
    const std::int64_t k = grid_->last_by(time);
    return grid_->at(grid_->at(k) == time ? k : k + 1);
}

Stops::Stop Stops::stop_at(double time) const {
    // What a float lacks of the time goes into the low part.
    const double high = is_single_ ? static_cast<float>(time) : time;
    if (!grid_) return {{high, time - high}, time};
    const std::int64_t before = grid_->last_by(time);
    const std::int64_t k = grid_->is_at(before + 1, time) ? before + 1 : before;
    return {{static_cast<double>(k), grid_->is_at(k, time) ? 0 : time - grid_->at(k)}, time};
}

double Stops::time_at(const compiler::device::Place<double>& place) const {
    return (grid_ ? grid_->at(static_cast<std::int64_t>(place.high)) : place.high) + place.low;
}

}  // namespace odec::detail
