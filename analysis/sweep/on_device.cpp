// What a sweep's plan and its workers do if the runs go to a device.
#include <algorithm>

#include "analysis/device/device_batch.hpp"
#include "analysis/sweep/plan.hpp"
#include "api/access.hpp"

namespace odec::detail {
namespace {

// Rounding makes small cycles about a fixed point, which grow as it nears a bifurcation.
constexpr double rtol_of_maps_in_floats = 1e-4;

/// A period needs every peak. All other measures can be kept on the device.
void ask_for_measures(const Measures& measures, const Options& options, DeviceReports& reports) {
    reports.first_mark = measures.first_mark;
    reports.ends = true;
    reports.tallies_marks = std::ranges::count(measures.list, Measure::Kind::Period, &Measure::kind) == 0;
    if (!reports.tallies_marks || !options.rows || options.rows->kind != Rows::Kind::EveryStep) return;
    for (const Measure& measure : measures.list) reports.tallied_columns.push_back(measure.column);
}

}  // namespace

void SweepPlan::run_on(const Device& wanted) {
    device.reset();
    if (wanted.kind == Device::Kind::Cpu) {
        if (wanted.is_single) throw Error("single precision is for a sweep on a device");
    } else {
        if (chain > 1) device::refuse("runs that are carried from one to the next");
        if (wanted.is_single) suit_single_precision(model, options);
        if (wanted.is_single && measures) measures->rtol = rtol_of_maps_in_floats;
        DeviceReports reports;
        if (measures) ask_for_measures(*measures, options, reports);
        if (section) reports.first_mark = section->mark();
        reports.exponents = !measures && !section;
        reports.average_from = average_from;
        device = std::make_shared<const DevicePlan>(model, options, wanted, std::move(reports));
    }
    preferred_runs = device ? device->runs_in_a_chunk : make_worker([] { return true; })->preferred_runs();
}

void Worker::open_device(const Options& options) {
    device_ = std::make_shared<DeviceBatch>(*plan_.device, options, plan_.varied, batch_);
}

void Worker::solve(Chunk& chunk, const RunListener& listener) {
    if (!device_) return batch_.run(chunk.values, listener.on_row, chunk.outcomes, listener.on_mark);
    chunk.ended_on_device = device_->run(chunk.values, listener, chunk.outcomes);
}

void Gauge::add_tallies(std::span<const double> tallies) {
    const std::vector<Mark>& marks = measures_->marks;
    const std::span of_columns = tallies.subspan(marks.size());
    for (std::size_t k = 0; k < readings_.size(); ++k) {
        const Measure& measure = measures_->list[k];
        Reading& reading = readings_[k];
        for (std::size_t m = 0; m < marks.size(); ++m) {
            const auto [kind, column, level] = marks[m];
            if (column != measure.column) continue;
            if (kind == Mark::Kind::Peak) reading.high = std::max(reading.high, tallies[m]);
            if (kind == Mark::Kind::Trough) reading.low = std::min(reading.low, -tallies[m]);
            if (kind == Mark::Kind::Rise && measure.kind == Measure::Kind::Rate && level == measure.level)
                reading.total += tallies[m];
        }
        if (of_columns.empty()) continue;
        reading.low = std::min(reading.low, of_columns[3 * k]);
        reading.high = std::max(reading.high, of_columns[3 * k + 1]);
        if (measure.kind == Measure::Kind::Mean) reading.total += of_columns[3 * k + 2];
    }
}

}  // namespace odec::detail
