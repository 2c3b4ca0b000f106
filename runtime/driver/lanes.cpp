#include "runtime/driver/lanes.hpp"

#include <bit>

namespace odec::runtime {
namespace {

constexpr std::int64_t unbounded = std::numeric_limits<std::int64_t>::max();
constexpr std::int64_t most_steps_alone = 64;
// Many models turn stiff within their first few steps, and an engine that serves only for those would not repay a wide
// kernel.
constexpr std::int64_t steps_to_earn_a_kernel = 24;

template <class Visit>
void for_each_lane(LaneSet lanes, const Visit& visit) {
    for (; lanes != 0; lanes &= lanes - 1) visit(static_cast<std::size_t>(std::countr_zero(lanes)));
}

bool takes_one_step(KernelKind kind) { return kind == KernelKind::TaylorStep || kind == KernelKind::Rosenbrock; }

/// A run whose bits depend on where its steps are taken must not depend on the runs before it.
bool is_on_trial(Driver& driver) {
    return driver.may_change_engine() && driver.problem().stats.steps < steps_to_earn_a_kernel &&
           Lanes::keep_bits(driver);
}

}  // namespace

/// Lanes renew Lyapunov vectors more often, and screen the steps of a series that one run would leave to its scanner.
bool Lanes::keep_bits(Driver& driver) {
    const ModelInfo& info = driver.problem().info;
    if (info.has_unit_tangents) return false;
    if (info.screened == 0) return true;
    const std::optional<KernelRequest>& request = driver.stepper().lane_request();
    return !request || !request->by_orders;
}

std::size_t Lanes::width_for(Driver& driver) {
    const ModelInfo& info = driver.problem().info;
    if (!std::ranges::all_of(driver.problem().components, &Component::keeps_tangents)) return 1;
    std::optional<KernelRequest> request = driver.stepper().lane_request();
    if (!request) return 1;
    const bool is_loop = request->kind == KernelKind::FixedLoop;
    // A loop would have to stop at every step, for tangents or for switches that it does not screen.
    const bool is_scanned =
        !info.is_sampled() && info.screened == 0 && !std::ranges::all_of(info.switches, &Switch::is_timed);
    if (!takes_one_step(request->kind) && (driver.stops_for_components() || is_scanned)) return 1;
    // A small model's step is one chain of dependent operations. A second register hides its latency, if the past
    // points still fit in the others.
    const std::size_t carried = info.states * request->scheme.points * (request->scheme.keeps_rates() ? 2 : 1);
    const int registers = (is_loop || info.is_sampled()) && info.rate_cost <= 40 && carried <= 12 ? 2 : 1;
    request->width = registers * (has_avx512() ? 8 : 4);
    // A small model may change to an engine that has lanes, whether or not its first one has.
    if (driver.may_change_engine() && info.states <= max_static_lu_size) return request->width;
    return driver.problem().system.kernel(*request) != nullptr ? request->width : 1;
}

Lanes::Lanes(const std::vector<Driver*>& drivers) {
    for (Driver* driver : drivers) places_.push_back({driver});
}

/// That of the run's engine, which is compiled when the first run needs it. Null if there is none.
Lanes::Station* Lanes::station_for(Driver& driver) {
    if (!stations_.empty() && !driver.may_change_engine()) return &stations_.front();
    const std::optional<KernelRequest>& wanted = driver.stepper().lane_request();
    if (!wanted) return nullptr;
    auto station = std::ranges::find(stations_, wanted->kind, &Station::kind);
    if (station == stations_.end()) {
        if (is_on_trial(driver)) return nullptr;
        KernelRequest request = *wanted;
        request.width = static_cast<int>(places_.size());
        const CompiledKernel* compiled = driver.problem().system.kernel(request);
        station = stations_.insert(station, {request.kind});
        if (compiled != nullptr) {
            station->kernel = std::make_unique<WideKernel>(
                *compiled, request, driver.stepper().lane_frame(places_.size()), driver.problem());
        }
    }
    return station->kernel ? &*station : nullptr;
}

/// Lets the lane's runs go on by themselves until one has steps for a kernel, or no run is left.
void Lanes::fill(std::size_t lane, const std::function<bool(std::size_t)>& open_next) {
    Place& place = places_[lane];
    Driver& driver = *place.driver;
    if (Station* left = std::exchange(place.station, nullptr)) {
        left->kernel->vacate(lane);
        left->runs &= ~(1U << lane);
    }
    // The longer a run has kept away, as from a loop that cannot take stiff steps, the less often it is asked.
    std::int64_t steps_alone = 1;
    while (driver.is_open() || open_next(lane)) {
        if (!driver.is_open()) continue;
        Station* const station = station_for(driver);
        place.steps = station != nullptr ? driver.offer(station->kernel->lane(lane)) : 0;
        if (place.steps > 0) {
            station->kernel->occupy(lane, driver.problem());
            station->runs |= 1U << lane;
            place.station = station;
            return;
        }
        if (station != station_for(driver)) continue;
        // An engine that has no lane keeps the run until a step is not routine, since only then can it be replaced.
        const bool may_return = station != nullptr ? station->kind != KernelKind::FixedLoop : is_on_trial(driver);
        const std::int64_t first = driver.problem().stats.steps;
        proceed(driver, may_return ? steps_alone : unbounded);
        usage_.steps_alone += driver.problem().stats.steps - first;
        steps_alone = driver.is_open() ? std::min(2 * steps_alone, most_steps_alone) : 1;
    }
}

/// The more runs a kernel has, the more often its turn comes.
Lanes::Station* Lanes::next_turn() {
    Station* next = nullptr;
    for (Station& station : stations_) {
        station.turns_waited += std::popcount(station.runs);
        if (station.runs != 0 && (next == nullptr || station.turns_waited > next->turns_waited)) next = &station;
    }
    if (next != nullptr) next->turns_waited = 0;
    return next;
}

/// For the steps that would be routine but for what they have to report. It gives the lanes that go on.
LaneSet Lanes::report(WideKernel& kernel, LaneSet marked, LaneSet with_rows) {
    for_each_lane(marked, [&](std::size_t lane) {
        if (!kernel.pass_mark(lane, *places_[lane].driver)) marked &= ~(1U << lane);
    });
    if (with_rows != 0) kernel.rows().describe();
    for (LaneSet due = with_rows; due != 0; due &= with_rows) {
        for_each_lane(due = kernel.rows().evaluate(due), [&](std::size_t lane) {
            if (!places_[lane].driver->pass_row(kernel.lane(lane))) with_rows &= ~(1U << lane);
        });
    }
    const LaneSet accepted = kernel.accept_again(marked | with_rows);
    for_each_lane(marked, [&](std::size_t lane) {
        if (places_[lane].driver->must_see_next_step()) kernel.lane(lane).end_routine();
    });
    return accepted;
}

void Lanes::run(const std::function<bool(std::size_t lane)>& open_next) {
    for (std::size_t lane = 0; lane < places_.size(); ++lane) fill(lane, open_next);
    while (Station* station = next_turn()) {
        std::int64_t count = unbounded;
        for (LaneSet left = station->runs; left != 0 && count > 1; left &= left - 1)
            count = std::min(count, places_[std::countr_zero(left)].steps);
        WideKernel::Progress progress = station->kernel->take_steps(station->runs, count);
        if ((progress.marked | progress.with_rows) != 0)
            progress.staying |= report(*station->kernel, progress.marked, progress.with_rows);
        for_each_lane(progress.steps > 0 ? station->runs : 0, [&](std::size_t lane) {
            places_[lane].steps -= progress.steps;
            if (places_[lane].steps == 0) progress.staying &= ~(1U << lane);
        });
        for_each_lane(station->runs & ~progress.staying, [&](std::size_t lane) {
            proceed(*places_[lane].driver, 1);
            fill(lane, open_next);
        });
    }
}

}  // namespace odec::runtime
