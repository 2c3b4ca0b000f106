#include "runtime/problem/spectral_radius.hpp"

namespace odec::runtime {
namespace {

constexpr double relative_nudge = 1e-7;
constexpr double max_swing = 10;
constexpr int warm_iterations = 3;
constexpr int cold_iterations = 5;
constexpr int most_iterations = 11;
// A state with a floor below this keeps its relative accuracy however small it gets.
constexpr double floor_if_followed = 1e-200;
// A nudge that is scaled down by so much is near the rounding of its state.
constexpr double swamping_growth = 1e8;
constexpr double swamping_share = 1e-4;
constexpr int max_passes = 3;

/// An even spread over ±1/2 without pattern, so that no mode is left out.
double scatter(std::size_t i) {
    const auto mixed = static_cast<std::uint32_t>((i + 1) * (i + 7) * 2654435761U);
    return mixed * 0x1p-32 - 0.5;
}

}  // namespace

SpectralRadius::SpectralRadius(Problem& problem, const Tolerance& tolerance)
    : problem_(problem),
      tolerance_(tolerance),
      direction_(problem.own),
      grown_(problem.own),
      kept_direction_(problem.own),
      sizes_(problem.own),
      inverse_sizes_(problem.own),
      centre_(problem.own),
      base_(problem.own),
      point_(problem.own),
      rates_(problem.own) {}

double SpectralRadius::estimate(double t, const double* x) {
    const std::size_t n = problem_.own;
    for (std::size_t i = 0; i < n; ++i) {
        // A state that is exactly 0 takes no part in any mode, and what it would feed may be of any smaller size.
        sizes_[i] = x[i] == 0 ? 0 : relative_nudge * (std::abs(x[i]) + tolerance_.floor(i));
        inverse_sizes_[i] = x[i] == 0 ? 0 : 1 / sizes_[i];
        // The nudges go both ways, and must not take a state across 0, where the domain of f may end.
        centre_[i] = std::copysign(std::max(std::abs(x[i]), 2 * sizes_[i]), x[i]);
    }
    problem_.own_rates(t, centre_.data(), base_.data());
    double radius = iterate(t);
    for (int pass = 0; pass < max_passes && leave_out_swamping(radius); ++pass) {
        kept_direction_ = direction_;
        const bool was_warm = std::exchange(is_warm_, false);
        const double of_the_rest = iterate(t);
        if (of_the_rest > radius) {
            radius = of_the_rest;
            continue;
        }
        direction_.swap(kept_direction_);
        is_warm_ = was_warm;
    }
    return radius;
}

/// A tiny state that a larger one feeds can swamp the direction, until the nudges of the rest are lost in rounding.
/// That shows as a growth far above the radius, unless it has come about slowly, as a state that is followed has
/// shrunk.
bool SpectralRadius::leave_out_swamping(double radius) {
    bool has_any = false;
    for (std::size_t i = 0; i < problem_.own; ++i) {
        const bool swamps =
            most_growth_ > swamping_growth * radius && std::abs(grown_[i]) > swamping_share * most_growth_;
        if (sizes_[i] == 0 || (!swamps && tolerance_.floor(i) > floor_if_followed)) continue;
        sizes_[i] = inverse_sizes_[i] = 0;
        has_any = true;
    }
    return has_any;
}

double SpectralRadius::iterate(double t) {
    const std::size_t n = problem_.own;
    for (std::size_t i = 0; i < n; ++i) direction_[i] = is_warm_ ? direction_[i] + 0.01 * scatter(i) : 2 * scatter(i);

    double growth = most_growth_ = 0;
    double growth_before = 0;
    for (int done = 0, needed = is_warm_ ? warm_iterations : cold_iterations; done < needed; ++done) {
        for (std::size_t i = 0; i < n; ++i) point_[i] = centre_[i] + sizes_[i] * direction_[i];
        problem_.own_rates(t, point_.data(), rates_.data());
        Largest change;
        for (std::size_t i = 0; i < n; ++i) {
            direction_[i] = finite_or_zero((rates_[i] - base_[i]) * inverse_sizes_[i]);
            change.add(direction_[i]);
        }
        growth_before = std::exchange(growth, change.value());
        // Where the states' sizes differ widely, a growth may measure their ratios, and not any mode. The direction has
        // then lost what it knew.
        const bool has_settled = growth < max_swing * growth_before && growth_before < max_swing * growth;
        if (done > 0 && !has_settled) needed = std::min(done + cold_iterations, most_iterations);
        if (growth > most_growth_) {
            most_growth_ = growth;
            grown_ = direction_;
        }
        is_warm_ = growth > 0;
        if (!is_warm_) return 0;
        for (std::size_t i = 0; i < n; ++i) direction_[i] /= growth;
    }
    // A complex pair makes the growth swing about the radius.
    return std::sqrt(growth) * std::sqrt(growth_before);
}

std::size_t SpectralRadius::leading_state() const {
    return std::ranges::max_element(direction_, {}, [](double v) { return std::abs(v); }) - direction_.begin();
}

}  // namespace odec::runtime
