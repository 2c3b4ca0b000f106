#include "runtime/lanes.hpp"

namespace odec::runtime {
namespace {

constexpr std::int64_t unbounded = std::numeric_limits<std::int64_t>::max();
constexpr std::size_t clock_size = 4;

int doubles_in_a_register() {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f")) return 8;
#endif
    return 4;
}

bool sets_a_parameter(const EventFacts& event) {
    return std::ranges::any_of(event.targets, &EventFacts::Target::is_parameter);
}

}  // namespace

std::optional<KernelRequest> Lanes::request_for(Driver& driver) {
    const Facts& facts = driver.problem().facts;
    std::optional<KernelRequest> request = driver.stepper().lane_request();
    if (!request || std::ranges::any_of(facts.events, sets_a_parameter)) return std::nullopt;
    const bool is_loop = request->kind == KernelKind::FixedLoop;
    // Under the loop, every step would have to stop for the switches.
    if (is_loop && !(facts.switches.empty() && facts.events.empty())) return std::nullopt;
    // A small model's step is one chain of dependent operations, and several registers hide their latency.
    const bool is_small = facts.rate_cost <= 40;
    const int registers = !is_small ? 1 : is_loop && request->scheme.points == 1 ? 4 : 2;
    request->width = registers * doubles_in_a_register();
    return driver.problem().system.kernel(*request) != nullptr ? request : std::nullopt;
}

Lanes::Lanes(const KernelRequest& request, std::vector<Driver*> drivers)
    : drivers_(std::move(drivers)),
      steps_alone_(request.kind == KernelKind::FixedLoop ? unbounded : 1),
      modes_(drivers_[0]->problem().modes.size() * drivers_.size()),
      clock_(clock_size * drivers_.size()),
      kernel_(*drivers_[0]->problem().system.kernel(request), modes_.data()) {
    const std::size_t width = drivers_.size();
    const std::size_t n = drivers_[0]->problem().size;
    state_.resize((2 * static_cast<std::size_t>(request.scheme.points) * n + 2) * width);
    second_.resize(n * width);
    third_.resize((static_cast<std::size_t>(request.order + 1) * n + 2) * width);
    for (std::size_t i = 0; i < width; ++i)
        lanes_.push_back({&clock_[i], &state_[i], second_.data() + i, &third_[i], width});
}

/// Lets the lane's runs go on by themselves until one has steps for the kernel. 0 if no run is left.
std::int64_t Lanes::fill(std::size_t lane, const std::function<bool(std::size_t)>& open_next) {
    Driver& driver = *drivers_[lane];
    Problem& problem = driver.problem();
    for (;;) {
        while (!driver.is_open()) {
            if (!open_next(lane)) return 0;
            kernel_.bind(problem.setup.parameters.data(), problem.setup.scratch, lane);
        }
        if (const std::int64_t steps = driver.offer(lanes_[lane]); steps > 0) {
            for (std::size_t i = 0; i < problem.modes.size(); ++i) modes_[i * lanes_.size() + lane] = problem.modes[i];
            return steps;
        }
        driver.proceed(steps_alone_);
    }
}

void Lanes::run(const std::function<bool(std::size_t lane)>& open_next) {
    for (;;) {
        std::int64_t count = unbounded;
        for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
            if (const std::int64_t steps = fill(lane, open_next); steps > 0) count = std::min(count, steps);
        }
        if (count == unbounded) return;
        kernel_(clock_.data(), state_.data(), second_.data(), third_.data(), count);
        for (Driver* driver : drivers_) {
            if (driver->is_open()) driver->proceed(1);
        }
    }
}

}  // namespace odec::runtime
