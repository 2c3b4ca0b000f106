#include "runtime/monitors/forecast.hpp"

#include "runtime/problem/spectral_radius.hpp"

namespace odec::runtime {
namespace {

constexpr double operations_to_forecast = 2e7;
constexpr double least_steps_to_forecast = 500;
constexpr double hopeless_operations_if_stiff = 1e10;
constexpr double hopeless_steps = 1e12;

}  // namespace

bool has_lasted(const Window& window, std::int64_t steps, double operations, double step_cost) {
    return static_cast<double>(steps - window.first_step()) >=
           std::max(operations / step_cost, least_steps_to_forecast);
}

std::optional<Failure> Forecast::review(Problem& problem, const Tolerance& tolerance, const Run& run,
                                        const TooStiff& too_stiff) {
    if (!has_lasted(window_, run.steps, operations_to_forecast, run.step_cost)) return std::nullopt;
    const double last_pace = std::exchange(pace_, window_.close(run.time, run.steps));
    const double steps_to_go = run.to_go / pace_;
    const bool may_give_up = !run.is_bounded && last_pace > 0 && pace_ <= 1.5 * last_pace;
    SpectralRadius radius(problem, tolerance);
    if (run.stability_limit < infinity && pace_ * radius.estimate(run.last.t, run.last.x) > 0.4 * run.stability_limit) {
        Failure failure = too_stiff(radius.leading_state(), pace_, steps_to_go);
        if (may_give_up && steps_to_go * run.step_cost > hopeless_operations_if_stiff) return failure;
        problem.warn(failure);
    } else if (may_give_up && steps_to_go > hopeless_steps) {
        return crawling(problem, tolerance, run.last, pace_, steps_to_go);
    }
    return std::nullopt;
}

}  // namespace odec::runtime
