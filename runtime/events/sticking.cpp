#include "runtime/events/sticking.hpp"

#include <fmt/core.h>

namespace odec::runtime {
namespace {

constexpr std::int64_t steps_between_looks = 500;
// Fewer are done in about a second, and their result is right.
constexpr double hopeless_steps = 1e6;
// In tolerances. The solution rattles about the jump by a few, and a smooth f changes 100 times more over the second.
constexpr double near_distance = 1e3;
constexpr double far_distance = 1e5;
constexpr double max_growth = 2;
// In tolerances, over the rest of the run. A smaller jump is rounding noise.
constexpr double least_effect = 1e5;
// A solution may pass such a point once, on short steps.
constexpr int sightings_needed = 3;

}  // namespace

void Sticking::start(double t) {
    atol_.assign(tolerance_.absolute(), tolerance_.absolute() + problem_.size);
    last_time_ = t;
    last_steps_ = problem_.stats.steps;
    sightings_ = 0;
}

void Sticking::find_change(double t, const double* x, double tolerances, Vector& change) {
    for (Vector* values : {&point_, &rates_, &change}) values->resize(problem_.size);
    for (const double sign : {-1.0, 1.0}) {
        // Uneven shares, so that they do not cancel in a difference of states.
        for (std::size_t k = 0; k < problem_.size; ++k)
            point_[k] = x[k] + sign * tolerances * std::cos(static_cast<double>(k)) * allowed(k, x[k]);
        problem_.rates(t, point_.data(), sign < 0 ? rates_.data() : change.data());
    }
    for (std::size_t k = 0; k < problem_.size; ++k) change[k] = std::abs(change[k] - rates_[k]);
}

std::optional<Failure> Sticking::diagnose(double t, const double* x, double goal) {
    find_change(t, x, near_distance, near_);
    find_change(t, x, far_distance, far_);
    for (std::size_t k = 0; k < problem_.size; ++k) {
        const bool is_level = far_[k] < max_growth * near_[k] && near_[k] < max_growth * far_[k];
        if (!is_level || near_[k] * std::abs(goal - t) < least_effect * allowed(k, x[k])) continue;
        return Failure(t, fmt::format("the solution sticks where the equation for `{}` jumps. Sliding is solved along "
                                      "the switch of an `if`, `sign` or `heav`, but not at a point, such as that of "
                                      "friction in a plane. Smooth the jump, as in u/sqrt(u^2 + v^2 + 1e-12), or end "
                                      "the motion with an event.",
                                      problem_.info.state_name(k)));
    }
    return std::nullopt;
}

void Sticking::inspect(double t, const double* x, double goal) {
    const std::int64_t steps = problem_.stats.steps - last_steps_;
    if (steps < steps_between_looks) return;
    const double pace = std::abs(t - std::exchange(last_time_, t)) / static_cast<double>(steps);
    last_steps_ = problem_.stats.steps;
    const auto failure = std::abs(goal - t) > hopeless_steps * pace ? diagnose(t, x, goal) : std::nullopt;
    sightings_ = failure ? sightings_ + 1 : 0;
    if (sightings_ == sightings_needed) throw Failure(*failure);
}

}  // namespace odec::runtime
