#include "runtime/linear/abscissa.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <array>
#include <bitset>
#include <cmath>
#include <span>
#include <utility>

namespace odec::runtime {
namespace {

using Block = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, max_abscissa_size, max_abscissa_size>;
using Set = std::bitset<max_abscissa_size>;

// As a fraction of the largest entry. A conserved total has the eigenvalue 0, which must not pass for growth.
constexpr double uncertainty = 1e-9;

/// Gershgorin's bound by columns, which suits systems that conserve mass.
double bound_on(const Block& block) {
    double bound = -std::numeric_limits<double>::infinity();
    for (Eigen::Index j = 0; j < block.cols(); ++j) {
        double edge = 0;
        for (Eigen::Index i = 0; i < block.rows(); ++i) edge += i == j ? block(i, j) : std::abs(block(i, j));
        bound = std::max(bound, edge);
    }
    return bound;
}

/// Osborne's balancing, which takes out the units of the states.
void balance(Block& block) {
    constexpr int sweeps = 4;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
        for (Eigen::Index i = 0; i < block.rows(); ++i) {
            const double own = std::exchange(block(i, i), 0.0);
            const double factor =
                std::sqrt(block.row(i).cwiseAbs().maxCoeff()) / std::sqrt(block.col(i).cwiseAbs().maxCoeff());
            if (std::isnormal(factor)) {
                block.row(i) /= factor;
                block.col(i) *= factor;
            }
            block(i, i) = own;
        }
    }
}

bool add_eigenvalues(const Block& block, Eigenvalues& values) {
    const Eigen::RealSchur<Block> schur(block, false);
    if (schur.info() != Eigen::Success) return false;
    const Block& form = schur.matrixT();
    for (Eigen::Index i = 0; i < form.rows(); ++i) {
        if (i + 1 == form.rows() || form(i + 1, i) == 0) {
            values.emplace_back(form(i, i));
            continue;
        }
        const double half = (form(i, i) - form(i + 1, i + 1)) / 2;
        values.emplace_back(form(i, i) - half, std::sqrt(std::abs(half * half + form(i, i + 1) * form(i + 1, i))));
        ++i;
    }
    return true;
}

double abscissa(Block& block) {
    const double bound = bound_on(block) - uncertainty * block.diagonal().cwiseAbs().maxCoeff();
    if (bound <= 0 || block.rows() == 1) return bound;
    balance(block);
    const double noise = uncertainty * block.cwiseAbs().maxCoeff();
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
        Eigen::Index count = 0;
        for (std::size_t i = first; i < size; ++i) {
            if (reaches[first][i] && reaches[i][first]) group[count++] = i;
        }
        Block block(count, count);
        for (Eigen::Index j = 0; j < count; ++j) {
            for (Eigen::Index i = 0; i < count; ++i) block(i, j) = matrix[group[j] * size + group[i]];
        }
        for (Eigen::Index i = 0; i < count; ++i) is_done.set(group[i]);
        visit(std::span(group.begin(), group.begin() + count), block);
    }
}

}  // namespace

void spectral_abscissas(const double* matrix, std::size_t size, double* out) {
    for_each_block(matrix, size, [&](std::span<const std::size_t> group, Block& block) {
        const double rate = abscissa(block);
        for (const std::size_t i : group) out[i] = rate;
    });
}

Eigenvalues eigenvalues_of(const double* matrix, std::size_t size) {
    Eigenvalues values;
    for_each_block(matrix, size, [&](std::span<const std::size_t>, Block& block) {
        balance(block);
        add_eigenvalues(block, values);
    });
    return values;
}

}  // namespace odec::runtime
