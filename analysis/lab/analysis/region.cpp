#include "analysis/lab/analysis/region.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace odec::lab {
namespace {

std::vector<Real> precise(const Polynomial& polynomial) {
    std::vector<Real> coefficients;
    for (int i = 0; i <= polynomial.degree(); ++i) coefficients.push_back(polynomial[i].precise());
    return coefficients;
}

std::vector<Complex> evaluate(const std::vector<std::vector<Real>>& polynomials, const Complex& x) {
    std::vector<Complex> values(polynomials.size());
    for (std::size_t j = 0; j < values.size(); ++j) {
        for (std::size_t i = polynomials[j].size(); i-- > 0;) values[j] = values[j] * x + polynomials[j][i];
    }
    return values;
}

/// det(w^s I - Σ k_i R_i w^(s-i)), where R_i is a CD step of size i·h on x′ = [a b; c d] x. The matrix has the
/// eigenvalues z and its conjugate, and a = kd. Only the product bc matters, so c is 1.
std::vector<Complex> split_polynomial(const Scheme::Split& split, const Complex& z) {
    const Real d = 2 * z.real() / (1 + split.asymmetry);
    const Real a = split.asymmetry * d;
    const Real b = a * d - std::norm(z);
    const auto cd_step = [&](Real half, Real x, Real y) {
        x += half * (a * x + b * y);
        y += half * (x + d * y);
        y = (y + half * x) / (1 - half * d);
        x = (x + half * b * y) / (1 - half * a);
        return std::array{x, y};
    };
    const std::size_t s = split.weights.size();
    std::vector<std::array<Real, 4>> matrices(s + 1, {1, 0, 0, 1});
    for (std::size_t i = 1; i <= s; ++i) {
        const auto left = cd_step(i / 2.0L, -split.weights[i - 1], 0);
        const auto right = cd_step(i / 2.0L, 0, -split.weights[i - 1]);
        matrices[s - i] = {left[0], right[0], left[1], right[1]};
    }
    std::vector<Complex> determinant(2 * s + 1);
    for (std::size_t i = 0; i <= s; ++i) {
        for (std::size_t j = 0; j <= s; ++j) {
            determinant[i + j] += matrices[i][0] * matrices[j][3] - matrices[i][1] * matrices[j][2];
        }
    }
    return determinant;
}

}  // namespace

Polynomial coefficient_in_z(const std::vector<Polynomial>& terms, int power) {
    std::vector<Fraction> coefficients;
    coefficients.reserve(terms.size());
    for (const Polynomial& term : terms) coefficients.push_back(term[power]);
    return Polynomial(std::move(coefficients));
}

Region::Region(const Scheme& scheme) : split_(scheme.split) {
    for (int power = 0; power <= scheme.terms[0].degree(); ++power) {
        const Polynomial coefficient = coefficient_in_z(scheme.terms, power);
        // Roots that are 0 for every z tell nothing.
        if (!coefficient.is_zero() || !by_power_of_w_.empty()) by_power_of_w_.push_back(precise(coefficient));
    }
}

std::vector<Complex> Region::polynomial_at(const Complex& z) const {
    return split_ ? split_polynomial(*split_, z) : evaluate(by_power_of_w_, z);
}

bool Region::contains(const Complex& z, Real slack) const { return roots_within(polynomial_at(z), 1 + slack); }

Real Region::relative_reach(Real direction, Real limit) const {
    if (by_power_of_w_.size() <= 2) return limit;
    // Just off the real axis, two real roots can turn into a complex pair without meeting.
    const Complex unit = std::polar(1.0L, std::clamp(direction, 1e-9L, std::numbers::pi_v<Real> - 1e-9L));
    constexpr Real start = 1e-4L;
    std::vector<Complex> roots = find_roots(polynomial_at(start * unit));
    std::iter_swap(roots.begin(), std::ranges::min_element(roots, {}, [](Complex w) { return std::norm(w - 1.0L); }));
    // The principal root is the first. The roots move on only while it leads.
    const auto leads = [&](Real distance) {
        const std::vector<Complex> moved = find_roots(polynomial_at(distance * unit), roots);
        const Real rival = std::norm(
            *std::ranges::max_element(moved.begin() + 1, moved.end(), {}, [](Complex w) { return std::norm(w); }));
        if (!(rival < std::norm(moved[0]) * (1 - 1e-6L))) return false;
        roots = moved;
        return true;
    };
    if (!leads(start)) return 0;
    for (Real reached = start; reached < limit;) {
        const Real next = std::min(limit, reached + std::max(0.004L, reached / 50));
        if (!leads(next)) return bisect(reached, next, 20, leads);
        reached = next;
    }
    return limit;
}

Locus::Locus(const Scheme& scheme, int samples) : samples_(samples), branches_(scheme.terms.size() - 1) {
    Polynomial common;
    for (const Polynomial& term : scheme.terms) common = gcd(common, term);
    for (const Polynomial& term : scheme.terms) {
        terms_.push_back(divide(term, common).first);
        by_power_of_z_.push_back(precise(terms_.back()));
    }
    std::vector<Complex> points;
    for (std::size_t i = 0; i < samples_; ++i) {
        points = solve(angle(i), points);
        for (std::size_t b = 0; b < points.size(); ++b) branches_[b].push_back(points[b]);
    }
}

// Half a spacing off the simple fractions of π, where z is often infinite.
Real Locus::angle(std::size_t sample) const { return (sample + 0.5L) * std::numbers::pi_v<Real> / samples_; }

std::vector<Complex> Locus::solve(Real theta, std::vector<Complex> guesses) const {
    return find_roots(evaluate(by_power_of_z_, std::polar(1.0L, theta)), std::move(guesses));
}

Complex Locus::near_sample(std::size_t branch, std::size_t sample, Real theta) const {
    std::vector<Complex> guesses;
    guesses.reserve(branches_.size());
    for (const auto& points : branches_) guesses.push_back(points[sample]);
    return solve(theta, guesses)[branch];
}

Complex Locus::best_near(std::size_t branch, std::size_t sample, const Measure& measure) const {
    Real theta = angle(sample);
    Complex best = branches_[branch][sample];
    for (int halvings = 1; halvings < 40; ++halvings) {
        const Real stride = std::ldexp(std::numbers::pi_v<Real> / samples_, -halvings);
        for (const Real trial : {theta - stride, theta + stride}) {
            const Complex z = near_sample(branch, sample, trial);
            if (!(measure(z) < measure(best))) continue;
            best = z;
            theta = trial;
        }
    }
    return best;
}

Real Locus::minimum(const Measure& measure) const {
    Real least = HUGE_VALL;
    for (std::size_t b = 0; b < branches_.size(); ++b) {
        const auto lowest = std::ranges::min_element(branches_[b], {}, measure);
        least = std::min(least, measure(best_near(b, lowest - branches_[b].begin(), measure)));
    }
    return least;
}

std::vector<Real> Locus::real_points() const {
    std::vector<Real> found;
    for (const int w : {1, -1}) {
        std::vector<Fraction> in_z;
        in_z.reserve(terms_.size());
        for (const Polynomial& term : terms_) in_z.push_back(term(w));
        for (const Root& root : roots_of(Polynomial(in_z))) {
            if (root.value.imag() == 0) found.push_back(root.value.real());
        }
    }
    const auto on_axis = [](const Complex& z) { return std::abs(z.imag()) <= 1e-11L * std::abs(z.real()); };
    for (std::size_t b = 0; b < branches_.size(); ++b) {
        const std::vector<Complex>& z = branches_[b];
        for (std::size_t i = 1; i < samples_; ++i) {
            if (on_axis(z[i - 1]) && on_axis(z[i])) {
                // The locus of a symmetric formula runs along the axis, and stability changes where it turns back.
                const Real way = z[i].real() - z[i - 1].real();
                if (i + 1 == samples_ || way * (z[i + 1].real() - z[i].real()) > 0) continue;
                found.push_back(best_near(b, i, [&](const Complex& point) { return -way * point.real(); }).real());
            } else if ((z[i - 1].imag() < 0) != (z[i].imag() < 0)) {
                const auto same_side = [&](Real theta) { return near_sample(b, i, theta).imag() * z[i].imag() > 0; };
                const Complex crossing = near_sample(b, i, bisect(angle(i), angle(i - 1), 52, same_side));
                // A branch also changes sides where it passes through 0 or infinity.
                const Real before = std::abs(z[i]);
                if (std::abs(crossing) > 1e-9L * before && std::abs(crossing) < 1e9L * before) {
                    found.push_back(crossing.real());
                }
            }
        }
    }
    return found;
}

}  // namespace odec::lab
