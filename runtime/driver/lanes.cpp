#include "runtime/driver/lanes.hpp"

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

bool sets_a_parameter(const EventInfo& event) {
    return std::ranges::any_of(event.targets, &EventInfo::Target::is_parameter);
}

/// Makes each Taylor step that its leash allows the start of the next, with the arithmetic of AdaptiveStepper and the
/// Taylor engine. `results` holds x, then the growth that the tolerance allows.
[[gnu::always_inline]] inline void coast(const Lane all, const double* results, const ModelInfo* info) {
    const std::size_t size = info->states;
    for (std::size_t first = 0; first < all.width; first += 4) {
        const auto quad = [&](const double* array, std::size_t row) __attribute__((always_inline)) -> Quad& {
            return *reinterpret_cast<Quad*>(const_cast<double*>(array) + row * all.width + first);
        };
        const auto leash = [&](Leash part) __attribute__((always_inline)) -> Quad& { return quad(&all[part], 0); };
        const Quad growth = quad(results, size);
        Quad h = growth * quad(all.clock, 1);
        h = growth > 0 ? h : 0;  // Also keeps the product from fusing with the sum below.
        const Quad length = h < 0 ? -h : h;
        const Quad carried = h + leash(Leash::TimeLow);
        const Quad high = leash(Leash::TimeHigh) + carried;
        const Quad low = carried - (high - leash(Leash::TimeHigh));
        const Quad to_row = leash(Leash::NextRow) - high;
        auto goes = (leash(Leash::StepsTaken) < leash(Leash::MostSteps)) & (growth <= leash(Leash::MaxGrowth)) &
                    (growth < quad(all.clock, 3)) & (length > leash(Leash::Shortest)) &
                    (length <= leash(Leash::Longest)) & ((h < 0 ? -to_row : to_row) > 0);
        for (const std::size_t i : info->saturating) goes &= quad(results, i) >= 0;
        auto population = info->populations.begin();
        for (std::size_t i = 0; i < size; ++i) {
            // Its atol never rises.
            if (population != info->populations.end() && *population == i) {
                ++population;
                continue;
            }
            const Quad x = quad(results, i);
            const Quad scale = ((x < -1) | (x > 1)) ? 1 : x < 0 ? -x : x;
            goes &= leash(Leash::RisingAtol) * scale <= quad(all.second, i);
        }
        for (std::size_t i = 0; i < size; ++i) quad(all.state, i) = goes ? quad(results, i) : quad(all.state, i);
        quad(all.clock, 0) = leash(Leash::TimeHigh) = goes ? high : leash(Leash::TimeHigh);
        leash(Leash::TimeLow) = goes ? low : leash(Leash::TimeLow);
        quad(all.clock, 1) = goes ? h : quad(all.clock, 1);
        quad(all.clock, 3) = ((leash(Leash::Limit) - high) - low) / h;
        leash(Leash::HasCoasted) = goes ? Quad{1, 1, 1, 1} : Quad{};
        leash(Leash::StepsTaken) += leash(Leash::HasCoasted);
    }
}

}  // namespace

std::optional<KernelRequest> Lanes::request_for(Driver& driver) {
    const ModelInfo& info = driver.problem().info;
    std::optional<KernelRequest> request = driver.stepper().lane_request();
    if (!request || std::ranges::any_of(info.events, sets_a_parameter)) return std::nullopt;
    const bool is_loop = request->kind == KernelKind::FixedLoop;
    // Under the loop, every step would have to stop for the switches.
    if (is_loop && !(info.switches.empty() && info.events.empty())) return std::nullopt;
    // A small model's step is one chain of dependent operations. A second register hides its latency, if the past
    // points still fit in the others.
    const std::size_t carried = info.states * request->scheme.points * (request->scheme.keeps_rates() ? 2 : 1);
    const int registers = is_loop && info.rate_cost <= 40 && carried <= 12 ? 2 : 1;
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
    leashes_.resize(static_cast<std::size_t>(Leash::Count) * width);
    if (request.kind == KernelKind::TaylorStep)
        taylor_results_ = &third_[static_cast<std::size_t>(request.order) * n * width];
    for (std::size_t i = 0; i < width; ++i)
        lanes_.push_back({&clock_[i], &state_[i], second_.data() + i, &third_[i], &leashes_[i], width});
}

/// Lets the lane's runs go on by themselves until one has steps for the kernel. 0 if no run is left.
std::int64_t Lanes::fill(std::size_t lane, const std::function<bool(std::size_t)>& open_next) {
    Driver& driver = *drivers_[lane];
    Problem& problem = driver.problem();
    lanes_[lane][Leash::StepsTaken] = lanes_[lane][Leash::MostSteps] = 0;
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
    for (bool has_results = false;; has_results = true) {
        std::int64_t count = unbounded;
        for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
            if (has_results && lanes_[lane][Leash::HasCoasted] != 0) {
                count = 1;
                continue;
            }
            if (has_results && drivers_[lane]->is_open()) drivers_[lane]->proceed(1);
            if (const std::int64_t steps = fill(lane, open_next); steps > 0) count = std::min(count, steps);
        }
        if (count == unbounded) return;
        kernel_(clock_.data(), state_.data(), second_.data(), third_.data(), count);
        if (taylor_results_ != nullptr) dispatch<coast>(lanes_[0], taylor_results_, &drivers_[0]->problem().info);
    }
}

}  // namespace odec::runtime
