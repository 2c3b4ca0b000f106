#include "runtime/linear/abscissa.hpp"

#include <Eigen/Eigenvalues>
#include <array>
#include <bitset>
#include <cmath>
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

double abscissa(Block& block) {
    const double bound = bound_on(block) - uncertainty * block.diagonal().cwiseAbs().maxCoeff();
    if (bound <= 0 || block.rows() == 1) return bound;
    balance(block);
    const double noise = uncertainty * block.cwiseAbs().maxCoeff();
    const Eigen::RealSchur<Block> schur(block, false);
    if (schur.info() != Eigen::Success) return bound;
    const Block& form = schur.matrixT();
    double largest = -std::numeric_limits<double>::infinity();
    for (Eigen::Index i = 0; i < form.rows(); ++i) {
        const bool is_pair = i + 1 < form.rows() && form(i + 1, i) != 0;
        largest = std::max(largest, is_pair ? (form(i, i) + form(i + 1, i + 1)) / 2 : form(i, i));
        if (is_pair) ++i;
    }
    return largest - noise;
}

}  // namespace

void spectral_abscissas(const double* matrix, std::size_t size, double* out) {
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
        const double rate = abscissa(block);
        for (Eigen::Index i = 0; i < count; ++i) {
            out[group[i]] = rate;
            is_done.set(group[i]);
        }
    }
}

}  // namespace odec::runtime
