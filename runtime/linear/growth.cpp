#include "runtime/linear/growth.hpp"

#include <numeric>

#include "runtime/linear/hessenberg.hpp"
#include "runtime/numerics/products.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {
namespace {

constexpr std::size_t max_size = max_abscissa_size;
// As a fraction of the fastest rate. A conserved total has the eigenvalue 0, which must not pass for growth.
constexpr double least_growth = 1e-11;

/// Those of J, from the leading rows of the matrix that Arnoldi's method has made of (I − γ J)⁻¹.
Eigenvalues ritz_values(Square& hessenberg, std::size_t size, double gamma) {
    Square leading(size);
    for (std::size_t j = 0; j < size; ++j) std::copy_n(&hessenberg(0, j), size, &leading(0, j));
    Eigenvalues values = eigenvalues_of(leading.data(), size);
    // Further out they are lost among the stiff modes, and the constraints.
    constexpr double least_resolved = 1e-4;
    std::erase_if(values, [](auto value) { return std::abs(value) < least_resolved; });
    for (std::complex<double>& value : values) value = (1.0 - 1.0 / value) / gamma;
    return values;
}

}  // namespace

DiagonalBlocks::DiagonalBlocks(const Pattern& pattern) : StrongComponents(strong_components(pattern)) {
    largest = static_cast<std::size_t>(std::ranges::max(sizes));
    rows.row_starts.resize(sizes.size() + 1);
    std::partial_sum(sizes.begin(), sizes.end(), rows.row_starts.begin() + 1);
    rows.columns.resize(pattern.size());
    for (std::size_t i = 0; i < pattern.size(); ++i)
        rows.columns[rows.row_starts[group_of[i]] + place_in_group[i]] = static_cast<int>(i);
}

Eigenvalues growing_eigenvalues(const double* matrix, std::size_t size, double least) {
    double fastest = least;
    for (std::size_t i = 0; i < size; ++i) fastest = std::max(fastest, std::abs(matrix[i * size + i]));
    least = std::max(least, least_growth * fastest);
    Square shifted(size);
    const double scale = 1 / fastest;
    for (std::size_t at = 0; at < size * size; ++at) shifted.data()[at] = scale * matrix[at];
    for (std::size_t i = 0; i < size; ++i) shifted(i, i) -= scale * least;
    if (is_stable(shifted)) return {};
    Eigenvalues values = eigenvalues_of(matrix, size);
    std::erase_if(values,
                  [&](auto value) { return !(value.real() > std::max(least, least_growth * std::abs(value))); });
    return values;
}

Eigenvalues growing_eigenvalues(const std::function<bool(double*)>& invert, std::size_t size, double gamma,
                                double least) {
    constexpr std::size_t first_steps = 10;
    constexpr std::size_t more_steps = 4;
    constexpr double breakdown = 1e-10;
    // A growing Ritz value is believed once more steps move it by less than this fraction of its real part.
    constexpr double settled = 0.1;
    Square hessenberg(max_size + 1);
    std::fill_n(hessenberg.data(), hessenberg.n * hessenberg.n, 0.0);
    List<Vector> basis;
    Vector next(size);
    for (std::size_t i = 0; i < size; ++i) next[i] = std::sin(static_cast<double>((i + 1) * (i + 2)));
    if (!invert(next.data())) return {};
    double length = std::sqrt(dot(next.data(), next.data(), size));
    Eigenvalues before;
    for (std::size_t steps = 1; steps <= max_size && std::isnormal(length); ++steps) {
        for (double& element : next) element /= length;
        basis.push_back(next);
        if (!invert(next.data())) return {};
        for (int pass = 0; pass < 2; ++pass) {
            for (std::size_t i = 0; i < steps; ++i) {
                const double part = dot(basis[i].data(), next.data(), size);
                hessenberg(i, steps - 1) += part;
                add_scaled(next.data(), -part, basis[i].data(), size);
            }
        }
        length = hessenberg(steps, steps - 1) = std::sqrt(dot(next.data(), next.data(), size));
        const bool is_exact = length < breakdown * largest(&hessenberg(0, steps - 1), steps);
        if (!is_exact && (steps < first_steps || (steps - first_steps) % more_steps != 0)) continue;
        Eigenvalues values = ritz_values(hessenberg, steps, gamma);
        std::erase_if(values, [&](auto value) {
            return !(value.real() > std::max(least, 1e-6 * (std::abs(value) + 1 / gamma)));
        });
        if (is_exact || values.empty()) return values;
        Eigenvalues believed;
        std::ranges::copy_if(values, std::back_inserter(believed), [&](auto value) {
            return std::ranges::any_of(before,
                                       [&](auto old) { return std::abs(value - old) < settled * value.real(); });
        });
        if (!believed.empty()) return believed;
        before = std::move(values);
    }
    return {};
}

}  // namespace odec::runtime
