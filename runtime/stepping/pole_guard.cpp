#include "runtime/stepping/pole_guard.hpp"

#include "runtime/problem/failure.hpp"

namespace odec::runtime {

PoleGuard::PoleGuard(Problem& problem)
    : problem_(problem), divisors_before_(problem.info.saturating.size()), divisors_after_(divisors_before_) {}

void PoleGuard::start(double t) {
    start_ = t;
    longest_ = infinity;
    has_let_pass_ = false;
    warning_.clear();
}

std::optional<std::size_t> PoleGuard::find_leap(double t, double h, const double* before, const double* after) {
    const auto& states = problem_.info.saturating;
    const auto has_sunk = [&](std::size_t i) { return after[i] < std::min(before[i], 0.0); };
    if (std::ranges::none_of(states, has_sunk)) return std::nullopt;
    problem_.system.saturation_divisors(problem_.setup, t, before, divisors_before_.data());
    problem_.system.saturation_divisors(problem_.setup, t + h, after, divisors_after_.data());
    for (std::size_t k = 0; k < states.size(); ++k) {
        if (has_sunk(states[k]) && divisors_before_[k] > 0 && divisors_after_[k] < 0) return states[k];
    }
    return std::nullopt;
}

bool PoleGuard::refuses(double t, double h, const double* before, const double* after) {
    const auto state = find_leap(t, h, before, after);
    // The shortest steps pass, so a solution that truly crosses is not held up for ever.
    if (state && std::abs(h) > 4 * epsilon * (std::abs(t) + std::abs(t - start_))) {
        left_to_go_ = std::abs(h);
        longest_ = left_to_go_ / 4;
        return true;
    }
    if (state && !std::exchange(has_let_pass_, true)) warning_ = passed_pole(problem_, t, after, *state).what();
    left_to_go_ -= std::abs(h);
    if (left_to_go_ <= 0) longest_ = infinity;
    return false;
}

void PoleGuard::report(std::vector<std::string>& warnings) {
    if (!warning_.empty()) warnings.push_back(std::exchange(warning_, {}));
}

}  // namespace odec::runtime
