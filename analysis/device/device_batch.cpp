#include "analysis/device/device_batch.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "api/access.hpp"

namespace odec::detail {
namespace {

using device::Stage;

/// An odd multiple of 16 keeps each line aligned, and keeps the numbers of one run out of each other's way in a cache.
std::size_t stride_for(std::size_t runs) { return ((runs + 15) / 16 | 1U) * 16; }

Options without_limits(Options options) {
    options.progress = {};
    return options;
}

}  // namespace

DeviceBatch::DeviceBatch(const DevicePlan& plan, const Options& options, const std::vector<std::string>& varied,
                         Batch& cpu)
    : plan_(plan),
      task_(plan.task()),
      cpu_(cpu),
      progress_(options.progress),
      opener_(Access::shared_program(plan.model), without_limits(options)),
      window_(plan.layout.window.size) {
    for (const std::string& name : varied) settings_.push_back(setting_of(*opener_.model, name, 0));
    const std::size_t first_mark = plan.reports.first_mark.value_or(task_.info.conditions);
    for (std::size_t mark = 0; mark < task_.marks(); ++mark) {
        if (task_.info.events[first_mark + mark].marks_peaks) peak_marks_.push_back(mark);
    }
    if (task_.loop) {
        engine_frame_ = opener_.driver.stepper().lane_frame(1);
        lane_ = {task_.loop->request.kind, engine_frame_.lane(), control_frame_.lane()};
    }
    if (plan.reports.exponents) opener_.driver.average_from(plan.reports.average_from);
    on_opening_row_ = [this](std::span<const double> row) {
        return plan_.reports.exponents || listener_->on_row(opening_, row);
    };
    opener_.driver.observe_events([this, first_mark](std::size_t event, double t, std::span<const double> x) {
        if (event >= first_mark && event < task_.info.conditions && listener_ != nullptr)
            report_mark(opening_, event - first_mark, opener_.driver.row_at(t, x.data()));
    });
}

std::vector<bool> DeviceBatch::run(std::span<const double> values, const RunListener& listener,
                                   std::span<Outcome> outcomes) {
    values_ = values;
    listener_ = &listener;
    outcomes_ = outcomes;
    const std::size_t count = outcomes.size();
    flights_.assign(count, {});
    lists_.clear();
    stride_ = stride_for(count);
    starts_.resize(count * (task_.info.states + task_.info.parameters));
    records_.reshape(plan_.layout.size(), stride_);
    for (std::size_t run = 0; run < count; ++run) open(run, values.subspan(run * settings_.size(), settings_.size()));

    std::vector<bool> has_ended(count);
    if (std::ranges::count(flights_, Stage::Running, &Flight::stage) > 0) {
        send();
        if (!fly()) {
            std::ranges::fill(outcomes, Outcome{.status = Status::Cancelled});
            return has_ended;
        }
        records_.fetch(plan_.layout.size());
    }
    std::vector<std::size_t> left;
    for (std::size_t run = 0; run < count; ++run) {
        land(run);
        has_ended[run] = flights_[run].stage == Stage::Done || flights_[run].stage == Stage::Stopped;
        if (!has_ended[run]) left.push_back(run);
    }
    finish_on_cpu(left);
    // So a failure is always that of the run alone, with its true cause.
    std::erase_if(left, [&](std::size_t run) {
        const bool is_over = outcomes[run].stats.steps > opener_.options.max_steps.value_or(outcomes[run].stats.steps);
        return std::exchange(flights_[run].stage, Stage::Void) == Stage::Void || is_late(run) ||
               (outcomes[run].status != Status::Failed && !is_over);
    });
    finish_on_cpu(left);
    return has_ended;
}

DeviceBatch::Header DeviceBatch::header_of(std::size_t run) const {
    std::array<double, device::header_size> numbers{};
    records_.get(run, 0, std::span(numbers).first(device::place_in_header(offsetof(Header, aim))));
    return std::bit_cast<Header>(numbers);
}

/// Decides what becomes of a run that the device has left, and reports what it has kept of it.
void DeviceBatch::land(std::size_t run) {
    Flight& flight = flights_[run];
    if (flight.stage == Stage::Void) return;
    const Stops& stops = lists_[flight.stops].first;
    const Header header = header_of(run);
    if (flight.stage == Stage::Done && stops.ends_early) flight.stage = Stage::NeedsDriver;
    if (flight.stage == Stage::NeedsDriver) {
        // Within a step, the record may be behind what has been reported. At an instant, only the device knows which
        // side of its level each function is on, and which events have had their turn.
        const double t = stops.time_at(header.place);
        const bool is_at_instant = t - header.last_instant <= slack_at(t);
        if (header.scanned > 0 || is_at_instant) flight.stage = Stage::Void;
        flight.reached = std::max(flight.reached, t);
    }
    runtime::Vector tallies(plan_.layout.tallies.size);
    records_.get(run, plan_.layout.tallies.first, tallies);
    const bool lacks_average =
        plan_.reports.exponents && (header.is_past_transient == 0 || flight.reached == averaged_since(run));
    if (std::ranges::any_of(tallies, [](double value) { return std::isnan(value); }) ||
        (lacks_average && flight.stage != Stage::NeedsDriver))
        flight.stage = Stage::Void;
    if (flight.stage == Stage::Void) return;
    if (!tallies.empty()) listener_->on_tallies(run, tallies);
    if (flight.stage == Stage::NeedsDriver) return;

    Outcome& outcome = outcomes_[run];
    outcome.status = flight.is_cancelled           ? Status::Cancelled
                     : flight.stage == Stage::Done ? Status::Done
                                                   : Status::Stopped;
    outcome.time = flight.reached;
    outcome.stats.solve_seconds += flight.seconds;
    add_work(run, outcome.stats);
    if (plan_.reports.exponents) report_exponents(run);
}

void DeviceBatch::add_work(std::size_t run, Stats& stats) const {
    const Flight& flight = flights_[run];
    const Header header = header_of(run);
    std::array steps = flight.steps;
    if (task_.is_fixed())
        steps[0] += (header.place.low > 0 ? 1 : 0) - static_cast<std::int64_t>(task_.starting_steps());
    stats.steps += steps[0] + steps[1];
    stats.rejected += static_cast<std::int64_t>(header.rejected);
    stats.events += static_cast<std::int64_t>(header.events);
    for (std::size_t k = 0; k < steps.size(); ++k) {
        if (steps.at(k) == 0) continue;
        const DevicePlan::Kernel& kernel = plan_.kernel(static_cast<Stage>(k));
        stats.rhs_evals += steps.at(k) * kernel.evaluations;
        stats.jacobian_evals += steps.at(k) * kernel.jacobians;
    }
}

runtime::Vector DeviceBatch::growth_of(std::size_t run) const {
    runtime::Vector growth(task_.vectors());
    for (std::size_t k = 0; k < growth.size(); ++k)
        growth[k] = records_.at(run, plan_.layout.growth.first + k) +
                    std::log(records_.at(run, plan_.layout.stretches.first + k));
    return growth;
}

double DeviceBatch::averaged_since(std::size_t run) const {
    const Stops& stops = lists_[flights_[run].stops].first;
    return stops.list.empty() ? task_.origin : stops.list[0].time;
}

void DeviceBatch::report_exponents(std::size_t run) {
    runtime::Vector exponents = growth_of(run);
    for (double& exponent : exponents) exponent /= flights_[run].reached - averaged_since(run);
    std::ranges::sort(exponents, std::greater());
    listener_->on_row(run, exponents);
}

void DeviceBatch::take_over(std::size_t run, Run& cpu) {
    const Flight& flight = flights_[run];
    const Header header = header_of(run);
    runtime::Problem& problem = cpu.driver.problem();
    for (const std::size_t i : assigned_) {
        problem.setup.parameters[i] = records_.at(run, plan_.layout.parameters.first + i);
        problem.setup.given[i] = true;
    }
    runtime::Vector x(task_.info.states);
    records_.get(run, plan_.layout.window.first, x);
    const bool is_averaging = plan_.reports.exponents && header.is_past_transient != 0;
    const runtime::LyapunovVectors::State vectors{growth_of(run),
                                                  is_averaging ? std::optional(averaged_since(run)) : std::nullopt};
    cpu.driver.take_over(lists_[flight.stops].first.time_at(header.place), x.data(), vectors);
    if (!flight.summits.empty())
        descend(run, std::span<const double>(triggers_of(cpu.driver)).subspan(task_.info.conditions));
}

/// Each goes on from the device's state, unless that is void.
void DeviceBatch::finish_on_cpu(const std::vector<std::size_t>& runs) {
    if (runs.empty()) return;
    std::vector<double> values;
    for (const std::size_t run : runs) {
        std::ranges::copy(values_.subspan(run * settings_.size(), settings_.size()), std::back_inserter(values));
        if (flights_[run].stage != Stage::Void) continue;
        listener_->forget(run);
        flights_[run].is_cancelled = false;
    }
    const auto goes_on = [&](std::size_t k) { return flights_[runs[k]].stage != Stage::Void; };
    const auto on_row = [&](std::size_t k, std::span<const double> row) {
        const bool is_repeated = goes_on(k) && !plan_.reports.exponents && row[0] <= flights_[runs[k]].reached;
        return !flights_[runs[k]].is_cancelled && (is_repeated || listener_->on_row(runs[k], row));
    };
    std::vector<Outcome> outcomes(runs.size());
    cpu_.run(
        values, on_row, outcomes,
        [&](std::size_t k, std::size_t mark, std::span<const double> row) {
            return listener_->on_mark(runs[k], mark, row);
        },
        [&](std::size_t k, Run& cpu) {
            if (goes_on(k)) take_over(runs[k], cpu);
            if (goes_on(k) || is_late(runs[k])) cpu.driver.problem().stats.solve_seconds += flights_[runs[k]].seconds;
        });
    for (std::size_t k = 0; k < runs.size(); ++k) {
        Outcome& outcome = outcomes_[runs[k]];
        if (goes_on(k)) {
            add_work(runs[k], outcomes[k].stats);
            outcomes[k].stats.steps += outcome.stats.steps;
            outcomes[k].stats.engine_switches += outcome.stats.engine_switches;
        }
        outcome = std::move(outcomes[k]);
    }
}

}  // namespace odec::detail
