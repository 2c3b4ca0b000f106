// The launches of a chunk of runs, and the rows that come back from each.
#include <algorithm>
#include <chrono>

#include "analysis/device/device_batch.hpp"

namespace odec::detail {
namespace {

using device::RowKind;
using device::Stage;

// Short enough for Ctrl-C, and for the watchdog of a GPU that also draws a screen.
constexpr double seconds_in_a_launch = 0.04;
constexpr double first_passes = 64;
constexpr double most_passes = 1 << 24;
constexpr double most_change_of_pace = 4;
// That come back from one launch.
constexpr std::size_t most_numbers = std::size_t{1} << 22;
constexpr std::size_t most_rows = 1024;

constexpr std::size_t line_of_rows = device::place_in_header(offsetof(device::Header<double>, rows));
constexpr std::size_t line_of_steps = device::place_in_header(offsetof(device::Header<double>, steps));
constexpr std::size_t line_of_place = device::place_in_header(offsetof(device::Header<double>, place));

}  // namespace

/// False if the host has cancelled.
bool DeviceBatch::fly() {
    for (bool has_launched = true; has_launched;) {
        has_launched = launch(Stage::Running);
        has_launched = launch(Stage::Stiff) || has_launched;
        if (progress_ && !progress_(0, 0)) return false;
    }
    return true;
}

/// False if no run is in that stage.
bool DeviceBatch::launch(Stage stage) {
    const auto active = static_cast<double>(std::ranges::count(flights_, stage, &Flight::stage));
    if (active == 0) return false;
    const DevicePlan::Kernel& kernel = plan_.kernel(stage);
    opencl::Handle& code = kernels_.at(static_cast<std::size_t>(stage));
    if (!code) code = opencl::Queue::kernel(kernel.program, "advance");
    const std::size_t room =
        std::max(2 * kernel.rows_in_a_pass, std::min(most_rows, most_numbers / (kernel.row_width * stride_)));
    rows_.reserve(room * kernel.row_width, stride_);

    // The runs take turns if the device has not room for all at once.
    const double turns = std::max(active / static_cast<double>(plan_.width()), 1.0);
    double& pace = paces_.at(static_cast<std::size_t>(stage));
    if (pace == 0) pace = first_passes * turns;
    const double passes = std::clamp(pace / turns, 2 * device::max_repeats, most_passes);
    const auto began = std::chrono::steady_clock::now();
    queue_.launch(code, stride_, {&records_.buffer, &rows_.buffer, &stops_.buffer},
                  {static_cast<int>(stride_), static_cast<int>(passes), static_cast<int>(room)});
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();

    records_.fetch(line_of_rows + 1);
    double most_written = 0;
    for (std::size_t run = 0; run < flights_.size(); ++run)
        most_written = std::max(most_written, records_.at(run, line_of_rows));
    rows_.fetch(static_cast<std::size_t>(most_written) * kernel.row_width);
    double unfinished = 0;
    bool has_grounded = false;
    for (std::size_t run = 0; run < flights_.size(); ++run) {
        Flight& flight = flights_[run];
        if (flight.stage != stage) continue;
        const auto written = static_cast<std::size_t>(records_.at(run, line_of_rows));
        const auto reported = static_cast<Stage>(records_.at(run, 0));
        flight.stage = reported;
        flight.seconds += seconds / turns;
        if (reported != Stage::Void) read_rows(run, written, kernel.row_width);
        const auto steps =
            static_cast<std::int64_t>(records_.at(run, task_.is_fixed() ? line_of_place : line_of_steps));
        flight.steps.at(static_cast<std::size_t>(stage)) += steps - flight.steps[0] - flight.steps[1];
        if (steps > opener_.options.max_steps.value_or(steps)) flight.stage = Stage::Void;
        const bool is_aloft = flight.stage == Stage::Running || flight.stage == Stage::Stiff;
        outcomes_[run].stats.engine_switches += is_aloft && flight.stage != stage ? 1 : 0;
        if (is_aloft && (flight.is_cancelled || is_late(run))) flight.stage = Stage::NeedsDriver;
        has_grounded = has_grounded || flight.stage != reported;
        unfinished += flight.stage == stage && written + kernel.rows_in_a_pass <= room ? 1 : 0;
    }
    if (has_grounded) {
        for (std::size_t run = 0; run < flights_.size(); ++run)
            records_.set(run, 0, std::array{device::number_of(flights_[run].stage)});
        records_.send(1);
    }
    // A launch says how many passes fit in one only if most runs have made them all.
    if (2 * unfinished > active || seconds > seconds_in_a_launch)
        pace = passes * turns * std::min(seconds_in_a_launch / seconds, most_change_of_pace);
    return true;
}

void DeviceBatch::read_rows(std::size_t run, std::size_t count, std::size_t width) {
    Flight& flight = flights_[run];
    const Stops& stops = lists_[flight.stops].first;
    const std::size_t columns = task_.info.columns.size();
    row_.resize(width);
    for (std::size_t k = 0; k < count && flight.stage != Stage::Void; ++k) {
        rows_.get(run, k * width, row_);
        const double kind = row_[0];
        const device::Place<double> place{row_[1], row_[2]};
        // The time takes the place of the heading's last number, and so comes just before the other columns.
        const std::span row = std::span(row_).subspan(device::row_heading - 1);
        row[0] = stops.time_at(place);
        const std::span values = row.subspan(std::min(columns, row.size()));
        if (kind == RowKind::review) {
            if (review_.finds_a_mode(row[0], row.subspan(1), start_of(run), stops.end.time - task_.origin))
                flight.stage = Stage::Void;
        } else if (kind == RowKind::turn) {
            descend(run, values);
            for (std::size_t c = 0; c < flight.summits.size(); ++c) {
                Summit& summit = flight.summits[c];
                if (summit.climb.rise_to(values[c], [&] { return values[flight.summits.size() + c]; }))
                    summit.row.assign(row.data(), row.data() + columns);
            }
        } else if (kind == RowKind::stopped) {
            // A run that stops just after a row, as at t > 1, ends with that row.
            const bool follows_row =
                flight.next_stop > 0 && row[0] - flight.reached <= slack_at(row[0]) &&
                (task_.reports_every_step || flight.reached == stops.list[flight.next_stop - 1].time);
            if (!follows_row) flight.reached = row[0];
            descend(run, values);
            if (!follows_row) report_row(run);
        } else if (kind == RowKind::stop) {
            read_stop(run, place);
        } else {
            report_mark(run, static_cast<std::size_t>(kind), row.first(columns));
        }
    }
}

/// The row gets the very time that was asked for, which the device's numbers may not hold.
void DeviceBatch::read_stop(std::size_t run, const device::Place<double>& place) {
    Flight& flight = flights_[run];
    const Stops& stops = lists_[flight.stops].first;
    double& t = row_[device::row_heading - 1];
    const bool is_listed = flight.next_stop < stops.list.size();
    const bool is_step = task_.reports_every_step &&
                         place.high + 0.5 < stops.end.place.high + (stops.end.place.low > 0 ? 1 : 0) && place.low == 0;
    flight.reached = t = is_listed ? stops.list[flight.next_stop++].time : is_step ? t : stops.end.time;
    if (is_listed || is_step) return report_row(run);
    descend(run, std::span(row_).subspan(device::row_heading - 1 + task_.info.columns.size()));
    const std::size_t count = std::max<std::size_t>(stops.rows_at_end, plan_.reports.ends && !stops.ends_early ? 1 : 0);
    for (std::size_t k = 0; k < count; ++k) report_row(run);
}

void DeviceBatch::descend(std::size_t run, std::span<const double> values) {
    for (std::size_t c = 0; c < flights_[run].summits.size(); ++c) {
        Summit& summit = flights_[run].summits[c];
        if (!summit.climb.descend_to(values[c])) continue;
        ++outcomes_[run].stats.events;
        report_mark(run, peak_marks_[c], summit.row);
    }
}

void DeviceBatch::report_row(std::size_t run) {
    if (plan_.reports.exponents || flights_[run].is_cancelled) return;
    flights_[run].is_cancelled =
        !listener_->on_row(run, std::span(row_).subspan(device::row_heading - 1, task_.info.columns.size()));
}

void DeviceBatch::report_mark(std::size_t run, std::size_t mark, std::span<const double> row) {
    if (!flights_[run].is_cancelled) flights_[run].is_cancelled = !listener_->on_mark(run, mark, row);
}

}  // namespace odec::detail
