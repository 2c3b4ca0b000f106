// The start of a run that goes to a device. The driver does all that happens there, and a multistep method's first
// steps.
#include <algorithm>
#include <bit>
#include <cmath>

#include "analysis/device/device_batch.hpp"
#include "runtime/contract/controlled_loop.hpp"

namespace odec::detail {
namespace {

// All the lists of a chunk together. A float can count their numbers.
constexpr std::size_t most_stops_in_a_chunk = std::size_t{1} << 22;
constexpr std::size_t most_starting_steps = 100;

bool fits_in(const compiler::NumberType& number, double value) {
    return value == 0 || std::isinf(value) || (std::abs(value) >= number.least && std::abs(value) <= number.most);
}

}  // namespace

std::span<double> DeviceBatch::start_of(std::size_t run) {
    const std::size_t size = task_.info.states + task_.info.parameters;
    return std::span(starts_).subspan(run * size, size);
}

runtime::Vector DeviceBatch::triggers_of(runtime::Driver& driver) const {
    runtime::Vector triggers(task_.info.triggers);
    driver.problem().kernel(runtime::KernelKind::Triggers)(driver.time(), driver.state(), triggers.data());
    return triggers;
}

/// A run that is left Void here is for the Batch, which also has the words for one that cannot start.
void DeviceBatch::open(std::size_t run, std::span<const double> values) {
    runtime::Driver& driver = opener_.driver;
    Flight& flight = flights_[opening_ = run];
    for (std::size_t i = 0; i < settings_.size(); ++i) settings_[i].value = values[i];
    try {
        opener_.reset(settings_);
    } catch (const Error&) {
        return;
    }
    const Start& start = opener_.start;
    const std::optional<std::size_t> list =
        start.from == task_.origin && start.to > start.from ? find_stops() : std::nullopt;
    if (!list) return;
    flight.stops = *list;
    driver.open(start.rows, on_opening_row_);
    const Stops& stops = lists_[*list].first;
    if (!driver.is_open() || !take_starting_steps(stops)) return;
    flight.reached = driver.time();
    if (flight.reached >= stops.end.time || flight.is_cancelled) return;

    const std::span kept = start_of(run);
    std::ranges::copy(driver.problem().setup.parameters, std::copy_n(driver.state(), task_.info.states, kept.begin()));
    if (task_.is_single() && !std::ranges::all_of(kept, [&](double value) { return fits_in(task_.number, value); }))
        return;
    if (!plan_.reports.tallies_marks && !peak_marks_.empty()) {
        const runtime::Vector triggers = triggers_of(driver);
        for (std::size_t k = 0; k < peak_marks_.size(); ++k) {
            const bool falls = triggers[plan_.reports.first_mark.value_or(0) + peak_marks_[k]] != 0;
            flight.summits.push_back({{triggers[task_.info.conditions + k], falls}});
        }
    }
    flight.next_stop =
        std::ranges::upper_bound(stops.list, flight.reached, {}, &Stops::Stop::time) - stops.list.begin();
    const std::optional<double> step = first_step();
    if (!step) return;
    outcomes_[run] = opener_.outcome();
    write_record(run, *step);
    flight.stage = device::Stage::Running;
}

/// Nothing if the run is bound to fail there.
std::optional<double> DeviceBatch::first_step() {
    if (task_.is_fixed()) return task_.plan.step;
    if (task_.loop) return lane_.kernel[runtime::field_of_status(offsetof(runtime::LoopStatus<double>, run.step))];
    const runtime::Driver& driver = opener_.driver;
    try {
        return first_step_.from_derivatives(
            driver.time(), driver.state(), opener_.start.to - driver.time(),
            device::order_of_estimate(device::family_in(device::Stage::Running, task_), task_));
    } catch (const runtime::Failure&) {
        return std::nullopt;
    }
}

/// As for the root of a state that is 0. No step from there can be resolved.
bool DeviceBatch::starts_on_a_singularity() {
    const runtime::ModelInfo& info = task_.info;
    if (task_.is_fixed() || info.distances == 0) return false;
    const runtime::ArgumentsLayout layout(info.states, info.phases, info.distances);
    row_.resize(layout.size(runtime::Array::Result));
    runtime::Driver& driver = opener_.driver;
    driver.problem().kernel(runtime::KernelKind::Arguments)(driver.time(), driver.state(), row_.data());
    return std::ranges::count(std::span(row_).subspan(layout.distances.offset, info.distances), 0.0) > 0;
}

/// The device would not know that the errors of such a state have yet to be watched.
bool DeviceBatch::has_a_small_state() const {
    const runtime::Driver& driver = opener_.driver;
    const double* const x = driver.state();
    const double depth = 1 / (10 * std::max(task_.level, runtime::default_rtol));
    for (std::size_t i = 0; i < task_.info.own_states(); ++i) {
        if (x[i] != 0 && std::abs(x[i]) < depth * driver.tolerance().absolute()[i]) return true;
    }
    return false;
}

/// Fills the window. False if anything has happened in those steps that the device would not know of.
bool DeviceBatch::take_starting_steps(const Stops& stops) {
    runtime::Driver& driver = opener_.driver;
    runtime::Problem& problem = driver.problem();
    const std::int64_t events = problem.stats.events;
    const runtime::Vector modes = problem.modes;
    const auto take_steps_until = [&](std::size_t count) {
        while (std::cmp_less(problem.stats.steps, count)) {
            driver.proceed(1);
            // The driver keeps a peak to itself until the value has fallen. One before the measures begin is no loss.
            const bool is_measured = !plan_.reports.ends || stops.list.empty() || driver.time() >= stops.list[0].time;
            const bool hides_a_peak = !peak_marks_.empty() && is_measured && problem.modes != modes;
            if (!driver.is_open() || !driver.has_run_smoothly() || hides_a_peak) return false;
        }
        return true;
    };
    const bool is_singular = starts_on_a_singularity();
    const auto is_ready = [&] {
        if (is_singular && (problem.stats.steps == 0 || has_a_small_state())) return false;
        return !task_.loop || driver.offer(lane_) > 0;
    };
    for (std::size_t count = 1; !is_ready(); ++count) {
        if (count > most_starting_steps || task_.vectors() > 0 || !take_steps_until(count)) return false;
    }
    const std::size_t n = problem.size;
    const std::size_t points = task_.points();
    for (std::size_t back = points; back-- > 0;) {
        if (!take_steps_until(task_.starting_steps() - back)) return false;
        double* const point = &window_[back * n];
        std::copy_n(driver.stepper().state(), n, point);
        if (window_.size() > points * n) problem.rates(driver.time(), point, point + points * n);
    }
    return problem.regime() == 0 && problem.stats.events == events;
}

void DeviceBatch::write_record(std::size_t run, double step) {
    runtime::Driver& driver = opener_.driver;
    const Flight& flight = flights_[run];
    const auto& [stops, first] = lists_[flight.stops];
    const std::vector<double>& parameters = driver.problem().setup.parameters;
    const double first_size = runtime::largest(opener_.start.state.data(), task_.info.states);
    Header header{
        .place = stops.stop_at(flight.reached).place,
        .end = stops.end,
        .next_stop = static_cast<double>(first + flight.next_stop),
        .last_stop = static_cast<double>(first + stops.list.size()),
        .is_past_transient = static_cast<double>(
            flight.next_stop > 0 || (stops.list.empty() && plan_.reports.exponents && !plan_.reports.average_from)),
        .step = step,
        .first_size = first_size > 0 ? first_size : 1};
    if (const auto key = task_.info.internals.key; key && task_.draws() > 0) {
        auto rest = static_cast<std::uint64_t>(parameters[*key]);
        for (double& part : header.key)
            part = static_cast<double>(std::exchange(rest, rest >> device::key_bits) % (1U << device::key_bits));
    }
    const auto numbers = std::bit_cast<std::array<double, device::header_size>>(header);
    records_.set(run, 0, std::span(numbers).first(device::place_in_header(offsetof(Header, rejected))));
    records_.set(run, plan_.layout.window.first, window_);
    records_.set(run, plan_.layout.parameters.first, parameters);
    if (!task_.loop) return;
    for (const auto& [span, array] :
         {std::pair(plan_.layout.memory, runtime::Array::Clock), {plan_.layout.rows, runtime::Array::State}})
        records_.set(run, span.first, engine_frame_.array(array));
}

/// Most runs of a sweep have the same as the one before.
std::optional<std::size_t> DeviceBatch::find_stops() {
    if (!lists_.empty() && lists_.back().first.suit(opener_.start)) return lists_.size() - 1;
    const std::size_t used = lists_.empty() ? 0 : lists_.back().second + lists_.back().first.list.size();
    Stops stops(task_, opener_.start, plan_.reports.average_from);
    if (!stops.are_exact || (stops.are_off_grid && !plan_.has_dense_output) ||
        used + stops.list.size() > most_stops_in_a_chunk)
        return std::nullopt;
    lists_.emplace_back(std::move(stops), used);
    return lists_.size() - 1;
}

void DeviceBatch::send() {
    for (std::size_t run = 0; run < stride_; ++run) {
        const device::Stage stage = run < flights_.size() ? flights_[run].stage : device::Stage::Void;
        records_.set(run, 0, std::array{device::number_of(stage)});
    }
    records_.send(plan_.layout.size());
    // A run reads the stop after its last, and does not use it.
    const std::size_t lines = (lists_.back().second + lists_.back().first.list.size() + 1) * device::numbers_in_a_stop;
    stops_.reshape(lines, 1);
    std::size_t line = 0;
    for (const auto& [stops, first] : lists_) {
        for (const auto& [place, time] : stops.list)
            stops_.set(0, std::exchange(line, line + device::numbers_in_a_stop),
                       std::array{place.high, place.low, time});
    }
    stops_.send(lines);
}

}  // namespace odec::detail
