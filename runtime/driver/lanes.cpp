#include "runtime/driver/lanes.hpp"

#include "runtime/formulas/taylor.hpp"
#include "runtime/stepping/recurrence.hpp"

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

/// Makes the end of each routine Taylor step the start of the lane's next one.
[[gnu::always_inline]] inline void accept_routine_steps(const Lane* first_lane, const TaylorStepLayout* step,
                                                        const LaneControlLayout* control) {
    const Lane all = *first_lane;
    for (std::size_t first = 0; first < all.kernel.width; first += 4) {
        const auto kernel = [&](auto field)
                                __attribute__((always_inline)) -> Quad& { return quad_at(&all.kernel[field] + first); };
        const auto own = [&](StateField field)
                             __attribute__((always_inline)) -> Quad& { return quad_at(&all.control[field] + first); };
        std::array<Quad, sizeof(RoutineRun<double>) / sizeof(double)> members;
        for (std::size_t k = 0; k < members.size(); ++k) members[k] = own(control->run[k]);
        auto run = std::bit_cast<RoutineRun<Quad>>(members);
        const Quad growth = kernel(step->allowed_units);
        run.step = growth * kernel(step->unit);
        run.step = growth > 0 ? run.step : 0;  // This also keeps the product from fusing with a later sum.
        const Quad h = run.step;
        // Near the limit, a bound on the step makes the stepper even out the last two.
        auto goes_on = run.is_routine(run.max_step < infinity ? run.max_step : 0) &
                       (growth <= taylor::max_trusted_growth) & (growth < kernel(step->most_units)) &
                       (kernel(step->excess) <= 0);
        for (std::size_t i = 0; i < step->n; ++i)
            goes_on &=
                straying<Quad>(kernel(step->next[i]), own(control->least_sizes[i]), own(control->most_sizes[i])) <= 0;
        run.go_on(Quad{});
        const auto moved = std::bit_cast<decltype(members)>(run);
        constexpr std::size_t changed = offsetof(RoutineRun<double>, last_number) / sizeof(double);
        for (std::size_t k = 0; k < changed; ++k) own(control->run[k]) = goes_on ? moved[k] : members[k];
        for (std::size_t i = 0; i < step->n; ++i)
            kernel(step->x[i]) = goes_on ? kernel(step->next[i]) : kernel(step->x[i]);
        kernel(step->t) = goes_on ? run.time.high : kernel(step->t);
        kernel(step->unit) = goes_on ? h : kernel(step->unit);
        const Quad most_units = lesser<Quad>(magnitude(run.time.until(run.limit)), run.max_step) / magnitude(h);
        kernel(step->most_units) = goes_on ? most_units : kernel(step->most_units);
        own(control->was_routine) = goes_on ? Quad{1, 1, 1, 1} : Quad{};
    }
}

Frame frame_for(const KernelRequest& request, const ModelInfo& info, std::size_t width) {
    const std::size_t states = info.states;
    if (request.kind == KernelKind::TaylorStep) return Frame(TaylorStepLayout(states, request.order), width);
    if (request.kind == KernelKind::RecurrenceLoop) return Frame(RecurrenceStepper::layout_for(info, request), width);
    return Frame(FixedLoopLayout(states, request.scheme.points, request.scheme.keeps_rates()), width);
}

}  // namespace

std::optional<KernelRequest> Lanes::request_for(Driver& driver) {
    const ModelInfo& info = driver.problem().info;
    std::optional<KernelRequest> request = driver.stepper().lane_request();
    if (!request || std::ranges::any_of(info.events, sets_a_parameter)) return std::nullopt;
    if (!driver.problem().components.empty()) return std::nullopt;
    const bool is_loop = request->kind == KernelKind::FixedLoop;
    // Under the loop, every step would have to stop for the switches.
    if (is_loop && !(info.switches.empty() && info.events.empty())) return std::nullopt;
    // A small model's step is one chain of dependent operations. A second register hides its latency, if the past
    // points still fit in the others.
    const std::size_t carried = info.states * request->scheme.points * (request->scheme.keeps_rates() ? 2 : 1);
    const int registers = (is_loop || info.is_sampled()) && info.rate_cost <= 40 && carried <= 12 ? 2 : 1;
    request->width = registers * doubles_in_a_register();
    return driver.problem().system.kernel(*request) != nullptr ? request : std::nullopt;
}

Lanes::Lanes(const KernelRequest& request, std::vector<Driver*> drivers)
    : drivers_(std::move(drivers)),
      control_(drivers_[0]->problem().size),
      kernel_frame_(frame_for(request, drivers_[0]->problem().info, drivers_.size())),
      control_frame_(control_, drivers_.size()),
      modes_(drivers_[0]->problem().modes.size() * drivers_.size()),
      bindings_(drivers_.size(), -1),
      kernel_(*drivers_[0]->problem().system.kernel(request), modes_.data()) {
    if (request.kind == KernelKind::TaylorStep) taylor_.emplace(control_.n, request.order);
    for (std::size_t i = 0; i < drivers_.size(); ++i) lanes_.push_back({kernel_frame_.lane(i), control_frame_.lane(i)});
}

/// Lets the lane's runs go on by themselves until one has steps for the kernel. 0 if no run is left.
std::int64_t Lanes::fill(std::size_t lane, const std::function<bool(std::size_t)>& open_next) {
    Driver& driver = *drivers_[lane];
    Problem& problem = driver.problem();
    // An empty lane takes no routine step.
    for (std::size_t k = 0; k < control_.run.size; ++k) lanes_[lane].control[control_.run[k]] = 0;
    for (;;) {
        while (!driver.is_open()) {
            if (!open_next(lane)) return 0;
        }
        if (const std::int64_t steps = driver.offer(lanes_[lane]); steps > 0) {
            if (std::exchange(bindings_[lane], problem.bindings()) != problem.bindings())
                kernel_.bind(problem.setup.parameters.data(), problem.setup.scratch, lane);
            for (std::size_t i = 0; i < problem.modes.size(); ++i) modes_[i * lanes_.size() + lane] = problem.modes[i];
            return steps;
        }
        // An engine that has no lane keeps the run until a step is not routine, since only then can it be replaced.
        const bool may_return = problem.info.is_sampled() || (taylor_ && driver.stepper().lane_request());
        proceed(driver, may_return ? 1 : unbounded);
    }
}

void Lanes::run(const std::function<bool(std::size_t lane)>& open_next) {
    for (bool has_results = false;; has_results = true) {
        std::int64_t count = unbounded;
        for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
            if (has_results && lanes_[lane].control[control_.was_routine] != 0) {
                count = 1;
                continue;
            }
            if (has_results && drivers_[lane]->is_open()) proceed(*drivers_[lane], 1);
            if (const std::int64_t steps = fill(lane, open_next); steps > 0) count = std::min(count, steps);
        }
        if (count == unbounded) return;
        usage_.kernel_steps += count;
        kernel_frame_.call(kernel_, count);
        if (taylor_) dispatch<accept_routine_steps>(lanes_.data(), &*taylor_, &control_);
    }
}

}  // namespace odec::runtime
