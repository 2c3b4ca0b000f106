#include "analysis/lab/analysis/properties.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "analysis/lab/analysis/region.hpp"
#include "runtime/formulas/weights.hpp"

namespace odec::lab {
namespace {

constexpr Real pi = std::numbers::pi_v<Real>;
constexpr Real one_degree = pi / 180;
constexpr int locus_samples = 2048;
/// A locus that meets the axis at a tangent or at infinity leaves no wedge, but is followed only to about this angle.
constexpr Real narrowest_wedge = 0.05L * one_degree;

/// The coefficient of z^power in the characteristic polynomial at w = exp(z).
Fraction residual(const Scheme& scheme, int power) {
    Fraction sum;
    Fraction factorial = 1;
    for (int n = 0; n <= power; factorial *= ++n) {
        if (power - n >= std::ssize(scheme.terms)) continue;
        const Polynomial& term = scheme.terms[power - n];
        for (int i = 0; i <= term.degree(); ++i) sum += term[i] * runtime::monomial::value(n, Fraction(i)) / factorial;
    }
    return sum;
}

bool exactly_stable(const Scheme& scheme, double z) {
    Polynomial in_w;
    for (std::size_t j = scheme.terms.size(); j-- > 0;) in_w = Fraction::exactly(z) * in_w + scheme.terms[j];
    return in_w.degree() == scheme.terms[0].degree() && root_condition(in_w);
}

/// A number of few bits well inside the interval, which keeps the exact test quick.
double short_number_in(Interval interval) {
    const double low = std::max(interval.low, 4 * interval.high - 1);
    const double unit = std::exp2(std::floor(std::log2((interval.high - low) / 8)));
    return std::round((low + interval.high) / 2 / unit) * unit;
}

/// Stability is constant between the `edges`, so one test decides each stretch.
template <class Test>
std::vector<Interval> unstable_stretches(std::vector<Real> edges, const Test& stable) {
    std::erase_if(edges, [](Real edge) { return !(edge < 0); });
    std::ranges::sort(edges);
    edges.push_back(0);
    std::vector<Interval> unstable;
    double low = -HUGE_VAL;
    for (const Real edge : edges) {
        const auto high = static_cast<double>(edge);
        if (high - low <= 1e-12 * -high) continue;
        if (!stable(short_number_in({low, high}))) {
            if (unstable.empty() || unstable.back().high != low) unstable.push_back({low, high});
            unstable.back().high = high;
        }
        low = high;
    }
    return unstable;
}

double growth_at_infinity(const Scheme& scheme) {
    const Polynomial& leading = scheme.terms.back();
    if (leading.degree() < scheme.terms[0].degree()) return HUGE_VAL;
    return static_cast<double>(std::abs(roots_of(leading).front().value));
}

/// Very near 0 and infinity, rounding hides which side of the imaginary axis the locus is on.
bool resolved(const Complex& z) { return std::norm(z) > 1e-12L && std::norm(z) < 1e16L; }

std::optional<StiffStability> stiff_stability(const Scheme& scheme, const Locus& locus, bool a_stable) {
    const Real d = a_stable ? 0 : -locus.minimum([](const Complex& z) { return std::abs(z) < 1e6L ? z.real() : 0; });
    if (d > 1e4L) return std::nullopt;  // The locus runs off to the left.
    // Many pairs of a and theta will do. This takes the largest square of relative stability, up to a = 1.
    const Region region(scheme);
    Real a = 1;
    for (int degrees = 0; degrees <= 180; degrees += 3) {
        const Real side = std::max(std::abs(std::cos(degrees * one_degree)), std::sin(degrees * one_degree));
        a = side * region.relative_reach(degrees * one_degree, a / side);
    }
    const Real theta =
        locus.minimum([&](const Complex& z) { return z.real() <= -a ? std::min(a, std::abs(z.imag())) : a; });
    return StiffStability{static_cast<double>(d), static_cast<double>(a), static_cast<double>(theta)};
}

Stability scalar_stability(const Scheme& scheme, const Convergence& convergence) {
    Stability result;
    const Locus locus(scheme, locus_samples);
    std::vector<Real> edges = locus.real_points();
    for (const Root& pole : roots_of(coefficient_in_z(scheme.terms, scheme.terms[0].degree()))) {
        if (pole.value.imag() != 0 || pole.value.real() > 0) continue;
        result.poles.push_back(static_cast<double>(pole.value.real()));
        edges.push_back(pole.value.real());
    }
    result.unstable = unstable_stretches(edges, [&](double z) { return exactly_stable(scheme, z); });
    result.growth_at_infinity = growth_at_infinity(scheme);
    if (!result.a0_stable() || !convergence.zero_stable) return result;

    // Unstable points lie beside every point of the locus, so the wedge ends at the first one that it meets.
    const Real alpha = locus.minimum([](const Complex& z) { return resolved(z) ? std::abs(std::arg(-z)) : pi; });
    if (alpha < narrowest_wedge) return result;
    result.a_stable = alpha > pi / 2 - 1e-10L;
    result.l_stable = result.a_stable && result.growth_at_infinity == 0;
    result.alpha_degrees = result.a_stable ? 90 : static_cast<double>(alpha / one_degree);
    if (convergence.consistent() && convergence.strongly_stable) {
        result.stiff = stiff_stability(scheme, locus, result.a_stable);
    }
    return result;
}

/// The two-dimensional problem is not analytic in z and so has no locus: circles from 0.001 to 10000 are searched.
Stability sampled_stability(const Scheme& scheme) {
    const Region region(scheme);
    const auto radius = [](Real share) { return std::pow(10.0L, 7 * share - 3); };
    const auto stable = [&](Real z) { return region.contains(z, 1e-7L); };
    constexpr int axis_samples = 7000;
    std::vector<Real> edges;
    for (int i = 0; i < axis_samples; ++i) {
        const Real near = -radius(Real(i) / axis_samples);
        const Real far = -radius(Real(i + 1) / axis_samples);
        const bool first = stable(near);
        if (first == stable(far)) continue;
        // The slack leaves about five digits.
        const Real edge = bisect(near, far, 40, [&](Real z) { return stable(z) == first; });
        const Real unit = std::pow(10.0L, std::floor(std::log10(-edge)) - 4);
        edges.push_back(std::round(edge / unit) * unit);
    }
    Stability result{.unstable = unstable_stretches(edges, stable)};
    if (!result.a0_stable()) return result;

    constexpr int circles = 700;
    Real alpha = pi / 2;
    for (int i = circles; i >= 0; --i) {
        const Real r = radius(Real(i) / circles);
        const auto inside = [&](Real angle) { return region.contains(-std::polar(r, angle), 1e-7L); };
        for (Real reached = 0; reached < alpha;) {
            const Real next = std::min(alpha, reached + one_degree);
            if (!inside(next)) alpha = bisect(reached, next, 20, inside);
            reached = next;
        }
    }
    result.a_stable = alpha == pi / 2;
    if (alpha >= narrowest_wedge) result.alpha_degrees = static_cast<double>(alpha / one_degree);
    return result;
}

}  // namespace

Convergence convergence_of(const Scheme& scheme) {
    const Polynomial& rho = scheme.terms[0];
    Convergence result{.roots = roots_of(rho), .zero_stable = root_condition(rho)};
    result.strongly_stable =
        result.zero_stable && roots_inside_circle(rho(1) == 0 ? divide(rho, Polynomial({-1, 1})).first : rho);
    // This ends, because exp(z) is the root of no polynomial in z.
    for (int power = 0; result.residual_constant == 0; ++power) {
        result.residual_constant = residual(scheme, power);
        result.order = std::max(0, power - 1);
    }
    const Fraction slope = rho.derivative()(1);
    if (result.consistent() && slope != 0) result.error_constant = result.residual_constant / slope;
    return result;
}

Stability stability_of(const Scheme& scheme, const Convergence& convergence) {
    return scheme.split ? sampled_stability(scheme) : scalar_stability(scheme, convergence);
}

std::vector<std::string> convergence_warnings(const Scheme& scheme) {
    const Convergence convergence = convergence_of(scheme);
    std::vector<std::string> warnings;
    if (!convergence.consistent()) {
        const double miss = convergence.residual_constant.rounded();
        warnings.push_back(
            fmt::format("the formula is not consistent, so it does not converge to the solution: {} is {:.3g}, not 0{}",
                        scheme.terms[0](1) != 0 ? "rho(1)" : "rho'(1) - sigma(1)", miss,
                        std::abs(miss) < 1e-2 ? "; if its decimals are rounded, write them as fractions" : ""));
    }
    if (!convergence.zero_stable) {
        const auto largest = static_cast<double>(std::abs(convergence.roots.front().value));
        warnings.push_back("the formula is not zero-stable, so smaller steps make its errors grow: rho has " +
                           (largest > 1 + 1e-15 ? fmt::format("a root of modulus {:.15g}", largest)
                                                : "a multiple root on the unit circle"));
    }
    return warnings;
}

}  // namespace odec::lab
