#include "analysis/fit/error_model.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "analysis/fit/special.hpp"

namespace odec::fit {
namespace {

/// Minus the logarithm of a chance, with its derivatives.
struct Surprise {
    double cost = 0;
    double by_mean = 0;
    double by_spread = 0;
};

/// log Γ(y + k) − log Γ(k) − y log k, and its derivative by k. For a large k the terms cancel, so Stirling's series
/// takes their place.
std::pair<double, double> log_rising(double y, double k) {
    constexpr double large = 30;
    if (k < large) return {log_gamma(y + k) - log_gamma(k) - y * std::log(k), digamma(y + k) - digamma(k) - y / k};
    const auto rest = [](double x) { return (1.0 / 12 - (1.0 / 360 - 1 / (1260 * x * x)) / (x * x)) / x; };
    const auto rest_slope = [](double x) { return -(1.0 / 12 - (1.0 / 120 - 1 / (252 * x * x)) / (x * x)) / (x * x); };
    return {(y + k - 0.5) * std::log1p(y / k) - y + rest(y + k) - rest(k),
            log1p_less_x(y / k) + y / (2 * k * (y + k)) + rest_slope(y + k) - rest_slope(k)};
}

Surprise of_count(ErrorModel errors, double y, double mean, double spread) {
    const double common = log_gamma(y + 1) - (y > 0 ? y * std::log(mean) : 0);
    const double excess = y > 0 ? 1 - y / mean : 1;
    if (errors == ErrorModel::Poisson) return {common + mean, excess};
    const double k = 1 / spread;
    const double v = mean * spread;
    const auto [rising, rising_slope] = log_rising(y, k);
    const double bend = v < 1 ? log1p_less_x(v) + v * v / (1 + v) : std::log1p(v) - v / (1 + v);
    return {common - rising + (y + k) * std::log1p(v), excess / (1 + v),
            k * k * (rising_slope - bend + y * v / (k + mean))};
}

/// Adds the chance of another outcome.
void include_outcome(Surprise& sum, const Surprise& other) {
    const double cost = std::min(sum.cost, other.cost) - std::log1p(std::exp(-std::abs(sum.cost - other.cost)));
    const double fraction = std::exp(cost - other.cost);
    sum = {cost, std::lerp(sum.by_mean, other.by_mean, fraction), std::lerp(sum.by_spread, other.by_spread, fraction)};
}

Surprise of_censored_count(const Datum& datum, double mean, double spread) {
    // Below this, 1 less a sum has too few digits.
    constexpr double least_rest = 1e-5;
    constexpr double negligible_cost = 36;
    const auto at = [&](int y) { return of_count(datum.errors, y, std::max(mean, 1e-100), spread); };
    const bool is_below = datum.censoring == Censoring::Below;
    const auto end = static_cast<int>(is_below ? std::ceil(datum.value) : std::floor(datum.value) + 1);
    Surprise head = at(0);
    for (int y = 1; y < end; ++y) include_outcome(head, at(y));
    if (is_below) return head;
    if (const double rest = -std::expm1(-head.cost); rest > least_rest) {
        const double odds = std::exp(-head.cost) / rest;
        return {-std::log(rest), -odds * head.by_mean, -odds * head.by_spread};
    }
    Surprise tail = at(end);
    for (int y = end + 1; y < end + max_count_limit; ++y) {
        const Surprise term = at(y);
        if (!(term.cost < tail.cost + negligible_cost)) return tail;
        include_outcome(tail, term);
    }
    return {std::numeric_limits<double>::quiet_NaN()};
}

/// Minus the logarithm of the chance of an error under z, and minus its derivative.
std::pair<double, double> lower_tail(ErrorModel errors, double z) {
    constexpr double far = -30;  // The chance underflows a little further on.
    if (errors == ErrorModel::Laplace) {
        if (z < 0) return {std::numbers::ln2 - z, 1};
        const double above = std::exp(-z) / 2;
        return {-std::log1p(-above), above / (1 - above)};
    }
    const double log_density = -(z * z + std::log(2 * std::numbers::pi)) / 2;
    if (z < far) {
        // Laplace's continued fraction for Mills's ratio.
        double hazard = -z;
        for (int i = 8; i > 0; --i) hazard = -z + i / hazard;
        return {std::log(hazard) - log_density, hazard};
    }
    const double beyond = std::erfc(std::abs(z) / std::numbers::sqrt2) / 2;
    const double cost = z < 0 ? -std::log(beyond) : -std::log1p(-beyond);
    return {cost, std::exp(log_density + cost)};
}

Surprise of_censored(const Datum& datum, double mean, double spread) {
    if (is_of_counts(datum.errors)) return of_censored_count(datum, mean, spread);
    const double sign = datum.censoring == Censoring::Below ? 1 : -1;
    const double z = sign * (datum.value - mean) / spread;
    const auto [cost, hazard] = lower_tail(datum.errors, z);
    return {cost, sign * hazard / spread, hazard * z / spread};
}

double deviation_of(ErrorModel errors, double mean, double spread) {
    if (!is_of_counts(errors)) return spread;
    return std::sqrt(std::max(mean, no_count) * (errors == ErrorModel::Poisson ? 1 : 1 + spread * mean));
}

/// The mean square of the score by the dispersion. Where the counts are many, the sum takes them in strides.
double dispersion_information(double mean, double spread) {
    constexpr double strides = 16;
    constexpr double least_chance = 1e-12;
    const double deviation = deviation_of(ErrorModel::NegativeBinomial, mean, spread);
    double sum = 0;
    double before = 1;
    for (double y = std::max(0.0, std::floor(mean - 10 * deviation)); mean > 0;) {
        const double stride = std::max(1.0, std::floor(std::min(deviation, y) / strides));
        const Surprise term = of_count(ErrorModel::NegativeBinomial, y, mean, spread);
        const double chance = std::exp(-term.cost) * (before + stride) / 2;
        sum += chance * term.by_spread * term.by_spread;
        if (!(y + stride > y) || (y > mean + 2 && !(chance > least_chance))) break;
        y += before = stride;
    }
    return sum;
}

Slopes censored_slopes(const Datum& datum, double mean, double spread, Curvature kind) {
    const Surprise here = of_censored(datum, mean, spread);
    if (!(here.cost > 0) || here.by_mean == 0) return {here.by_mean, here.by_spread};
    // As if the cost were half the square of a residual.
    double factor = 1 / std::sqrt(2 * here.cost);
    if (kind == Curvature::Expected) {
        const double step = 1e-6 * deviation_of(datum.errors, mean, spread);
        const double bend = (of_censored(datum, mean + step, spread).by_mean - here.by_mean) / step;
        factor = std::sqrt(std::max(bend, 0.0)) / std::abs(here.by_mean);
    }
    return {here.by_mean, here.by_spread, factor * here.by_mean, factor * here.by_spread};
}

Slopes count_slopes(const Datum& datum, double mean, double spread, Curvature kind) {
    const Surprise here = of_count(datum.errors, datum.value, mean, spread);
    Slopes slopes{here.by_mean, here.by_spread, 1 / deviation_of(datum.errors, mean, spread)};
    if (datum.errors == ErrorModel::Poisson) return slopes;
    // The first is the information's limit for a small dispersion, which is near enough for a search.
    slopes.of_spread = kind == Curvature::GaussNewton ? mean / (1 + spread * mean) / std::numbers::sqrt2
                                                      : std::sqrt(dispersion_information(mean, spread));
    return slopes;
}

}  // namespace

Misfit misfit_of(const Datum& datum, double mean, double spread) {
    const bool is_count = is_of_counts(datum.errors);
    if (!std::isfinite(mean) || (is_count && mean < -no_count)) return {std::numeric_limits<double>::infinity()};
    if (is_count) mean = std::max(mean, 0.0);
    const double deviation = deviation_of(datum.errors, mean, spread);
    if (datum.censoring != Censoring::None) {
        const Surprise surprise = of_censored(datum, mean, spread);
        return {surprise.cost, 0, deviation, std::abs(surprise.by_mean) * deviation};
    }
    const double residual = std::abs(mean - datum.value) / deviation;
    if (is_count) return {of_count(datum.errors, datum.value, mean, spread).cost, 0, deviation, residual};
    if (datum.errors == ErrorModel::Laplace) return {residual, std::log(2 * spread), deviation, 1};
    return {residual * residual / 2, std::log(std::sqrt(2 * std::numbers::pi) * spread), deviation, residual};
}

Slopes slopes_of(const Datum& datum, double mean, double spread, Curvature kind) {
    constexpr double least_residual = 1e-7;
    if (is_of_counts(datum.errors)) mean = std::max(mean, 0.0);
    if (datum.censoring != Censoring::None) return censored_slopes(datum, mean, spread, kind);
    if (is_of_counts(datum.errors)) return count_slopes(datum, mean, spread, kind);
    const bool is_normal = datum.errors == ErrorModel::Normal;
    const double residual = (mean - datum.value) / spread;
    const double pull = is_normal || residual == 0 ? residual : std::copysign(1.0, residual);
    Slopes slopes{pull / spread, (1 - pull * residual) / spread, 1 / spread, 0, 1 / spread};
    if (kind == Curvature::Expected) {
        if (is_normal) slopes.of_spread *= std::numbers::sqrt2;
        return slopes;
    }
    // A parabola that touches Laplace's cost here lies nowhere under it.
    if (!is_normal) slopes.of_mean /= std::sqrt(std::max(std::abs(residual), least_residual));
    slopes.of_both = -residual * slopes.of_mean;
    return slopes;
}

}  // namespace odec::fit
