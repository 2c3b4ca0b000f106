#include "analysis/lab/analysis/roots.hpp"

#include <algorithm>
#include <cmath>

namespace odec::lab {
namespace {

constexpr int max_iterations = 400;

/// Long doubles have the range for this, and the library's careful division is slow.
Complex over(const Complex& a, const Complex& b) { return a * std::conj(b) / std::norm(b); }

Real size_of(const Complex& value) { return std::abs(value.real()) + std::abs(value.imag()); }

/// Spread over a circle about as large as the largest root.
std::vector<Complex> first_guesses(const std::vector<Complex>& coefficients) {
    const std::size_t degree = coefficients.size() - 1;
    Real radius = 1e-30L;
    for (std::size_t i = 0; i < degree; ++i) {
        radius = std::max(radius, std::pow(std::abs(coefficients[i] / coefficients[degree]), 1.0L / (degree - i)));
    }
    std::vector<Complex> guesses(degree);
    for (std::size_t i = 0; i < degree; ++i) guesses[i] = std::polar(radius, 0.4L + 6.28L * i / degree);
    return guesses;
}

}  // namespace

std::vector<Complex> find_roots(const std::vector<Complex>& coefficients, std::vector<Complex> guesses) {
    const bool usable = guesses.size() + 1 == coefficients.size() &&
                        std::ranges::all_of(guesses, [](const Complex& guess) { return size_of(guess) < 1e100L; });
    std::vector<Complex> roots = usable ? std::move(guesses) : first_guesses(coefficients);
    bool moved = true;
    for (int iteration = 0; moved && iteration < max_iterations; ++iteration) {
        moved = false;
        for (Complex& root : roots) {
            Complex value;
            Complex slope;
            Real noise = 0;
            for (std::size_t i = coefficients.size(); i-- > 0;) {
                slope = slope * root + value;
                value = value * root + coefficients[i];
                noise = noise * std::sqrt(std::norm(root)) + size_of(coefficients[i]);
            }
            if (size_of(value) <= 4e-19L * noise) continue;
            Complex repulsion;
            for (const Complex& other : roots) {
                if (other != root) repulsion += over(1, root - other);
            }
            root -= over(value, slope - value * repulsion);
            moved = true;
        }
    }
    return roots;
}

std::vector<Root> roots_of(const Polynomial& polynomial) {
    std::vector<Root> roots;
    int multiplicity = 0;
    for (Polynomial factor : factors_by_multiplicity(polynomial)) {
        ++multiplicity;
        for (const int simple : {1, -1, 0}) {
            if (factor(simple) != 0) continue;
            roots.push_back({simple, multiplicity});
            factor = divide(factor, Polynomial({-simple, 1})).first;
        }
        std::vector<Complex> coefficients;
        for (int i = 0; i <= factor.degree(); ++i) coefficients.emplace_back(factor[i].precise());
        for (const Complex& root : find_roots(coefficients)) {
            const auto clean = [&](Real part) { return std::abs(part) < 1e-14L * size_of(root) ? 0 : part; };
            roots.push_back({{clean(root.real()), clean(root.imag())}, multiplicity});
        }
    }
    // Rounding keeps a conjugate pair together, the upper one first.
    const auto rank = [](const Root& root) {
        return std::tuple(static_cast<float>(std::abs(root.value)), static_cast<float>(root.value.real()),
                          root.value.imag());
    };
    std::ranges::sort(roots, std::greater(), rank);
    return roots;
}

bool roots_within(std::vector<Complex> coefficients, Real radius) {
    Real scale = 1;
    for (Complex& coefficient : coefficients) coefficient *= std::exchange(scale, scale * radius);
    for (std::size_t n = coefficients.size() - 1; n > 0; --n) {
        if (!(std::norm(coefficients[0]) < std::norm(coefficients[n]))) return false;
        const Complex ratio = over(coefficients[0], std::conj(coefficients[n]));
        for (std::size_t i = 0, j = n; i <= j; ++i, --j) {
            const Complex low = coefficients[i];
            const Complex high = coefficients[j];
            coefficients[i] = low - ratio * std::conj(high);
            coefficients[j] = high - ratio * std::conj(low);
        }
        coefficients.erase(coefficients.begin());
    }
    return true;
}

}  // namespace odec::lab
