#include "analysis/fit/draws.hpp"

#include <algorithm>
#include <numeric>

namespace odec::fit {
namespace {

// Without bounds, starts lie within this factor of the given value.
constexpr double unbounded_spread = 10;
constexpr int max_draws = 20;
// A bound of 0 says nothing of the size, so one start in so many reaches this many powers of ten further down.
constexpr std::size_t deep_period = 4;
constexpr double depth = 18;

bool is_usable(const Unknown& unknown, double value) {
    return std::isfinite(value) && value >= unknown.lower && value <= unknown.upper &&
           (value > 0 || !unknown.is_logarithmic);
}

Prior range_of(const Unknown& unknown) {
    const double value = first_value(unknown);
    const bool is_bounded = unknown.upper < infinity && unknown.lower > (unknown.is_logarithmic ? 0 : -infinity);
    const double near = value == 0 ? -1 : std::min(value / unbounded_spread, value * unbounded_spread);
    const double far = value == 0 ? 1 : std::max(value / unbounded_spread, value * unbounded_spread);
    const double low = is_bounded ? unknown.lower : std::max(unknown.lower, near);
    const double high = is_bounded ? unknown.upper : std::min(unknown.upper, far);
    if (unknown.is_logarithmic || (!is_bounded && low > 0))
        return {Distribution::Uniform, Scale::Log, std::log(low), std::log(high)};
    return {Distribution::Uniform, Scale::Linear, low, high};
}

}  // namespace

double first_value(const Unknown& unknown) {
    const double lower = unknown.lower;
    const double upper = unknown.upper;
    if (is_usable(unknown, unknown.value)) return unknown.value;
    if (unknown.is_logarithmic) {
        if (lower > 0) return upper < infinity ? std::sqrt(lower) * std::sqrt(upper) : 2 * lower;
        return std::min(1.0, upper / 2);
    }
    if (std::isfinite(lower) && std::isfinite(upper)) return std::midpoint(lower, upper);
    if (std::isfinite(lower)) return lower + (lower == 0 ? 1 : std::abs(lower));
    return std::isfinite(upper) ? upper - (upper == 0 ? 1 : std::abs(upper)) : 0;
}

double Draws::from(const Prior& prior) {
    const double u = fraction();
    if (prior.distribution == Distribution::Uniform)
        return off_scale(prior.scale, std::lerp(prior.first, prior.second, u));
    const double angle = 2 * std::numbers::pi * fraction();
    const double deviation = prior.distribution == Distribution::Laplace
                                 ? std::copysign(std::log(u), std::cos(angle))
                                 : std::sqrt(-2 * std::log(u)) * std::cos(angle);
    return off_scale(prior.scale, prior.first + prior.second * deviation);
}

Vector Draws::next(const std::vector<Unknown>& unknowns) {
    const bool is_deep = ++turn_ % deep_period == 0;
    Vector values;
    for (const Unknown& unknown : unknowns) {
        double value = unknown.start_prior ? from(*unknown.start_prior) : infinity;
        for (int i = 0; i < max_draws && unknown.start_prior && !is_usable(unknown, value); ++i)
            value = from(*unknown.start_prior);
        if (!is_usable(unknown, value)) value = std::clamp(from(range_of(unknown)), unknown.lower, unknown.upper);
        const bool ends_at_zero = (unknown.lower == 0 || unknown.upper == 0) && !unknown.start_prior;
        if (is_deep && ends_at_zero && fraction() < 0.5) value *= std::pow(10.0, -depth * fraction());
        values.push_back(value);
    }
    return values;
}

}  // namespace odec::fit
