#include "runtime/driver/lanes.hpp"

#include <bit>

namespace odec::runtime {
namespace {

constexpr std::int64_t unbounded = std::numeric_limits<std::int64_t>::max();

int doubles_in_a_register() {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f")) return 8;
#endif
    return 4;
}

bool sets_a_parameter(const EventInfo& event) {
    return std::ranges::any_of(event.targets, &EventInfo::Target::is_parameter);
}

}  // namespace

std::size_t Lanes::width_for(Driver& driver) {
    const ModelInfo& info = driver.problem().info;
    if (std::ranges::any_of(info.events, sets_a_parameter) || !driver.problem().components.empty()) return 1;
    std::optional<KernelRequest> request = driver.stepper().lane_request();
    if (!request) return 1;
    const bool is_loop = request->kind == KernelKind::FixedLoop;
    // Under the loop, every step would have to stop for the switches.
    if (is_loop && !(info.switches.empty() && info.events.empty())) return 1;
    // A small model's step is one chain of dependent operations. A second register hides its latency, if the past
    // points still fit in the others.
    const std::size_t carried = info.states * request->scheme.points * (request->scheme.keeps_rates() ? 2 : 1);
    const int registers = (is_loop || info.is_sampled()) && info.rate_cost <= 40 && carried <= 12 ? 2 : 1;
    request->width = registers * doubles_in_a_register();
    return driver.problem().system.kernel(*request) != nullptr ? request->width : 1;
}

Lanes::Lanes(const std::vector<Driver*>& drivers) {
    for (Driver* driver : drivers) places_.push_back({driver});
}

/// That of the run's engine, which is compiled when the first run needs it. Null if there is none.
Lanes::Station* Lanes::station_for(Driver& driver) {
    if (!stations_.empty() && !driver.may_change_engine()) return &stations_.front();
    std::optional<KernelRequest> request = driver.stepper().lane_request();
    if (!request) return nullptr;
    auto station = std::ranges::find(stations_, request->kind, &Station::kind);
    if (station == stations_.end()) {
        request->width = static_cast<int>(places_.size());
        const CompiledKernel* compiled = driver.problem().system.kernel(*request);
        station = stations_.insert(station, {request->kind});
        if (compiled != nullptr) station->kernel = std::make_unique<WideKernel>(*compiled, *request, driver.problem());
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
        const bool may_return =
            station != nullptr && station->kind != KernelKind::FixedLoop && driver.stepper().lane_request();
        proceed(driver, may_return ? 1 : unbounded);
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

void Lanes::run(const std::function<bool(std::size_t lane)>& open_next) {
    for (std::size_t lane = 0; lane < places_.size(); ++lane) fill(lane, open_next);
    while (Station* station = next_turn()) {
        std::int64_t count = unbounded;
        for (LaneSet left = station->runs; left != 0 && count > 1; left &= left - 1)
            count = std::min(count, places_[std::countr_zero(left)].steps);
        usage_.kernel_steps += count;
        for (LaneSet left = station->runs & ~station->kernel->take_steps(count); left != 0; left &= left - 1) {
            const auto lane = static_cast<std::size_t>(std::countr_zero(left));
            proceed(*places_[lane].driver, 1);
            fill(lane, open_next);
        }
    }
}

}  // namespace odec::runtime
