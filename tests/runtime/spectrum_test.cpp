#include <numbers>
#include <random>

#include "runtime/linear/abscissa.hpp"
#include "tests/support.hpp"

namespace {

/// Every one that is wanted must be near one that is found.
double farthest_miss(const odec::runtime::Eigenvalues& wanted, const std::vector<double>& matrix, std::size_t size) {
    const odec::runtime::Eigenvalues found = odec::runtime::eigenvalues_of(matrix.data(), size);
    REQUIRE(found.size() == wanted.size());
    double farthest = 0;
    for (const std::complex<double> value : wanted) {
        double nearest = INFINITY;
        for (const std::complex<double> other : found) nearest = std::min(nearest, std::abs(value - other));
        farthest = std::max(farthest, nearest / std::abs(value));
    }
    return farthest;
}

TEST_CASE("the eigenvalues of seeded matrices are those that they were built from, in any units") {
    std::mt19937 random(5);
    std::uniform_real_distribution<double> any(-1, 1);
    for (int trial = 0; trial < 150; ++trial) {
        const std::size_t n = 1 + random() % odec::runtime::max_abscissa_size;
        const double rate = std::pow(1e100, any(random));
        std::vector<double> a(n * n);
        odec::runtime::Eigenvalues wanted;
        for (std::size_t i = 0; i < n; ++i) {
            const double real = a[i * n + i] = rate * std::copysign(std::pow(100, any(random)), any(random));
            const double imaginary = i + 1 < n && random() % 3 == 0 ? rate * std::pow(100, any(random)) : 0;
            wanted.emplace_back(real, imaginary);
            if (imaginary == 0) continue;
            a[i * n + i + 1] = imaginary;
            ++i;
            a[i * n + i - 1] = -imaginary;
            a[i * n + i] = real;
        }
        for (std::size_t shear = 0; shear < 3 * n; ++shear) {
            const std::size_t from = random() % n;
            const std::size_t to = random() % n;
            const double factor = from != to ? any(random) : 0;
            for (std::size_t k = 0; k < n; ++k) a[k * n + to] += factor * a[k * n + from];
            for (std::size_t k = 0; k < n; ++k) a[from * n + k] -= factor * a[to * n + k];
        }
        for (std::size_t i = 0; i < n; ++i) {
            const double unit = std::pow(1e4, any(random));
            for (std::size_t k = 0; k < n; ++k) a[k * n + i] *= unit;
            for (std::size_t k = 0; k < n; ++k) a[i * n + k] /= unit;
        }
        INFO(trial);
        CHECK(farthest_miss(wanted, a, n) < 1e-7);
    }
}

TEST_CASE("a ring, on which the usual shifts stall, has the roots of unity") {
    for (const std::size_t n : {2U, 3U, 4U, 7U, 32U}) {
        std::vector<double> a(n * n);
        odec::runtime::Eigenvalues wanted;
        for (std::size_t i = 0; i < n; ++i) a[i * n + (i + 1) % n] = 1;
        for (std::size_t k = 0; 2 * k <= n; ++k)
            wanted.push_back(std::polar(1.0, 2 * std::numbers::pi * static_cast<double>(k) / static_cast<double>(n)));
        CHECK(farthest_miss(wanted, a, n) < 1e-12);
    }
}

}  // namespace
