#include "runtime/linear/abscissa.hpp"

#include <algorithm>
#include <array>
#include <bitset>
#include <cmath>
#include <span>
#include <utility>

#include "runtime/linear/hessenberg.hpp"
#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {
namespace {

using Set = std::bitset<max_abscissa_size>;

// As a fraction of the largest entry. A conserved total has the eigenvalue 0, which must not pass for growth.
constexpr double uncertainty = 1e-9;

/// Gershgorin's bound by columns, which suits systems that conserve mass, less what rounding may have added to it.
double bound_on(Square& block) {
    double bound = -std::numeric_limits<double>::infinity();
    double fastest = 0;
    for (std::size_t j = 0; j < block.n; ++j) {
        double edge = 0;
        for (std::size_t i = 0; i < block.n; ++i) edge += i == j ? block(i, j) : std::abs(block(i, j));
        bound = std::max(bound, edge);
        fastest = std::max(fastest, std::abs(block(j, j)));
    }
    return bound - uncertainty * fastest;
}

/// Osborne's balancing, which takes out the units of the states.
void balance(Square& block) {
    constexpr int sweeps = 4;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
        for (std::size_t i = 0; i < block.n; ++i) {
            const double own = std::exchange(block(i, i), 0.0);
            double in_row = 0;
            double in_column = 0;
            for (std::size_t k = 0; k < block.n; ++k) {
                in_row = std::max(in_row, std::abs(block(i, k)));
                in_column = std::max(in_column, std::abs(block(k, i)));
            }
            if (const double factor = std::sqrt(in_row) / std::sqrt(in_column); std::isnormal(factor)) {
                const double inverse = 1 / factor;
                for (std::size_t k = 0; k < block.n; ++k) block(i, k) *= inverse;
                for (std::size_t k = 0; k < block.n; ++k) block(k, i) *= factor;
            }
            block(i, i) = own;
        }
    }
}

double abscissa(Square& block) {
    const double bound = bound_on(block);
    if (bound <= 0 || block.n == 1) return bound;
    balance(block);
    const double noise = uncertainty * largest(block.data(), block.n * block.n);
    Eigenvalues values;
    if (!add_eigenvalues(block, values)) return bound;
    return std::ranges::max(values, {}, [](auto value) { return value.real(); }).real() - noise;
}

/// Visits each group of unknowns that all act on each other, with its block of the matrix.
template <class Visit>
void for_each_block(const double* matrix, std::size_t size, Visit visit) {
    // Warshall's closure of "acts on".
    std::array<Set, max_abscissa_size> reaches;
    for (std::size_t j = 0; j < size; ++j) {
        for (std::size_t i = 0; i < size; ++i) reaches[j][i] = i == j || matrix[j * size + i] != 0;
    }
    for (std::size_t k = 0; k < size; ++k) {
        for (std::size_t j = 0; j < size; ++j) {
            if (reaches[j][k]) reaches[j] |= reaches[k];
        }
    }
    Set is_done;
    for (std::size_t first = 0; first < size; ++first) {
        if (is_done[first]) continue;
        std::array<std::size_t, max_abscissa_size> group{};
        std::size_t count = 0;
        for (std::size_t i = first; i < size; ++i) {
            if (reaches[first][i] && reaches[i][first]) group[count++] = i;
        }
        Square block(count);
        for (std::size_t j = 0; j < count; ++j) {
            for (std::size_t i = 0; i < count; ++i) block(i, j) = matrix[group[j] * size + group[i]];
        }
        for (std::size_t i = 0; i < count; ++i) is_done.set(group[i]);
        visit(std::span(group.begin(), group.begin() + count), block);
    }
}

}  // namespace

void spectral_abscissas(const double* matrix, std::size_t size, double* out) {
    for_each_block(matrix, size, [&](std::span<const std::size_t> group, Square& block) {
        const double rate = abscissa(block);
        for (const std::size_t i : group) out[i] = rate;
    });
}

Eigenvalues eigenvalues_of(const double* matrix, std::size_t size) {
    Eigenvalues values;
    for_each_block(matrix, size, [&](std::span<const std::size_t>, Square& block) {
        balance(block);
        add_eigenvalues(block, values);
    });
    return values;
}

}  // namespace odec::runtime
