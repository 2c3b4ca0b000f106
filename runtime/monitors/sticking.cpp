#include "runtime/monitors/sticking.hpp"

#include <fmt/format.h>

namespace odec::runtime {
namespace {

// A run that has fewer steps to go than these is left to finish, and its result is right.
constexpr double hopeless_steps_at_root = 3e6;
constexpr double hopeless_steps_at_pole = 1e8;
// It is measured in tolerances. The solution rattles about the jump by a few, and a smooth f changes 100 times more
// over the second.
constexpr double near_distance = 1e3;
constexpr double far_distance = 1e5;
constexpr double max_distance_growth = 2;
constexpr double max_growth_of_root = 25;
// In tolerances, for the change of f times the step. Outside these, it is not what sets the step.
constexpr double least_rattle = 1;
constexpr double max_rattle = 1e5;
// In tolerances, over the rest of the run. A smaller jump is rounding noise.
constexpr double least_effect = 1e5;

Failure stuck_on_pole(const Problem& problem, double t, const double* x, std::size_t state) {
    return {Cause::Sticking, t,
            fmt::format("the solution sticks at a division by zero in the equation for `{}` = {:.6g}, and does not "
                        "exist beyond that. Soften the singularity, or end the run earlier with {}.",
                        problem.info.state_name(state), x[state], option_name(Option::To))};
}

Failure stuck_on_root(const Problem& problem, double t, const double* x, std::size_t state) {
    return {Cause::Sticking, t,
            fmt::format("the solution follows the zero of a root in the equation for `{}` = {:.6g}. The slope is "
                        "infinite there, so the steps stay tiny. Smooth the root, as in u/(u^2 + 1e-12)^(1/3) for "
                        "cbrt(u).",
                        problem.info.state_name(state), x[state])};
}

}  // namespace

Failure stuck_on_noise(double t) {
    return {Cause::Sticking, t,
            "a switch or a condition varies as fast as rounding does, so its crossings cannot be found. That happens "
            "when the solution follows the zero of a root. Smooth the root, as in u/(u^2 + 1e-12)^(1/3) for cbrt(u)."};
}

void Sticking::find_change(double t, const double* x, double tolerances, Vector& change) {
    for (Vector* values : {&point_, &rates_, &change}) values->resize(problem_.size);
    for (const double sign : {-1.0, 1.0}) {
        // The amounts are uneven, so that they do not cancel in a difference of states.
        for (std::size_t k = 0; k < problem_.size; ++k)
            point_[k] = x[k] + sign * tolerances * std::cos(static_cast<double>(k)) * allowed(k, x[k]);
        problem_.rates(t, point_.data(), sign < 0 ? rates_.data() : change.data());
    }
    for (std::size_t k = 0; k < problem_.size; ++k) change[k] = std::abs(change[k] - rates_[k]);
}

std::optional<Failure> Sticking::diagnose(double t, const double* x, double goal, double pace) {
    find_change(t, x, near_distance, near_);
    find_change(t, x, far_distance, far_);
    problem_.rates(t, x, rates_.data());
    for (std::size_t k = 0; k < problem_.size; ++k) {
        const double rate = near_[k] / allowed(k, x[k]);
        const bool may_set_steps = rate * std::abs(goal - t) >= least_effect && rate * pace <= max_rattle;
        if (!may_set_steps) continue;
        const double growth = far_[k] / near_[k];
        // A steep but smooth feature can look like either of these, and hold the steps back for a while.
        // The solution is much closer to a pole than the probes are, and so meets a larger f.
        const bool is_pole = growth * max_distance_growth <= 1;
        const double rattle = rate * pace * (is_pole ? near_distance : 1);
        const double steps_to_go = rattle >= least_rattle && rates_[k] != 0 ? std::abs(goal - t) / pace : 0;
        if (steps_to_go > hopeless_steps_at_pole && is_pole) return stuck_on_pole(problem_, t, x, k);
        if (steps_to_go > hopeless_steps_at_root && growth >= max_distance_growth && growth < max_growth_of_root)
            return stuck_on_root(problem_, t, x, k);
        const bool is_level = growth < max_distance_growth && growth * max_distance_growth > 1;
        if (!is_level) continue;
        return Failure(Cause::Sticking, t,
                       fmt::format("the solution sticks where the equation for `{}` jumps. Sliding is solved along "
                                   "the switch of an `if`, `sign` or `heav`, but not at a point, such as that of "
                                   "friction in a plane. Smooth the jump, as in u/sqrt(u^2 + v^2 + 1e-12), or end "
                                   "the motion with an event.",
                                   problem_.info.state_name(k)));
    }
    return std::nullopt;
}

}  // namespace odec::runtime
