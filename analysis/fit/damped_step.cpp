#include "analysis/fit/damped_step.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

namespace odec::fit {
namespace {

Vector product_of(const Blocks& blocks, const Arrow& matrix, const Vector& vector) {
    Vector product(vector.size());
    for (std::size_t j = 0; j < vector.size(); ++j) {
        const std::vector<std::size_t>& columns = blocks.columns[blocks.of_unknown[j]];
        for (std::size_t k = 0; k < matrix[j].size(); ++k) {
            product[j] += matrix[j][k] * vector[columns[k]];
            if (columns[k] != j) product[columns[k]] += matrix[j][k] * vector[j];
        }
    }
    return product;
}

/// The matrix is the curvature off the diagonal, scaled on both sides, and `diagonal` on it. Each course's block is
/// eliminated by itself, which leaves the Schur complement of the shared one. False if rounding makes that indefinite.
bool solve_arrow(const Blocks& blocks, const Arrow& curvature, const Vector& scales, double diagonal, Vector& side) {
    const auto shared = static_cast<Eigen::Index>(blocks.shared());
    // For each block its coupling to the shared unknowns, with its right-hand side as a last column.
    std::vector<Eigen::MatrixXd> solved(blocks.columns.size());
    Eigen::MatrixXd complement = Eigen::MatrixXd::Zero(shared + 1, shared + 1);
    for (std::size_t block = blocks.columns.size(); block-- > 0;) {
        const std::span members = blocks.members(block);
        const std::vector<std::size_t>& columns = blocks.columns[block];
        const Eigen::Index size = std::ssize(members);
        const Eigen::Index before = std::ssize(columns) - size;
        Eigen::MatrixXd own = Eigen::MatrixXd::Identity(size, size) * diagonal;
        Eigen::MatrixXd coupling(size, before + 1);
        for (Eigen::Index i = 0; i < size; ++i) {
            const std::size_t j = members[i];
            for (Eigen::Index k = 0; k < before + i; ++k)
                (k < before ? coupling(i, k) : own(i, k - before)) = curvature[j][k] * scales[j] * scales[columns[k]];
            coupling(i, before) = side[j];
        }
        if (block == 0) {
            own -= complement.topLeftCorner(shared, shared);
            coupling -= complement.topRightCorner(shared, 1);
        }
        const Eigen::LLT<Eigen::MatrixXd> factors(own);
        if (factors.info() != Eigen::Success) return false;
        solved[block] = factors.solve(coupling);
        if (block > 0) complement += coupling.transpose().lazyProduct(solved[block]);
    }
    for (std::size_t block = 0; block < solved.size(); ++block) {
        const Eigen::Index before = solved[block].cols() - 1;
        for (Eigen::Index i = 0; i < solved[block].rows(); ++i) {
            double& entry = side[blocks.members(block)[i]] = solved[block](i, before);
            for (Eigen::Index k = 0; k < before; ++k) entry -= solved[block](i, k) * solved[0](k, 0);
        }
    }
    return true;
}

}  // namespace

Vector damped_step(const Blocks& blocks, const Quadratic& quadratic, const std::vector<Restraint>& restraints) {
    // Scaled curvatures under this are rounding.
    constexpr double least_ridge = 1e-14;
    // After so many, the step is merely cut off at the limits.
    constexpr int max_passes = 8;
    const std::size_t count = restraints.size();
    Vector scales(count);  // They give the damped curvature a diagonal of 1, and are 0 for an unknown that is held.
    for (std::size_t j = 0; j < count; ++j) {
        const double diagonal = quadratic.curvature[j].back();
        if (diagonal > 0) scales[j] = 1 / std::sqrt(diagonal + restraints[j].damping);
    }
    Vector step(count);
    bool has_stopped = true;
    for (int pass = 0; pass < max_passes && has_stopped; ++pass) {
        for (std::size_t j = 0; j < count; ++j) {
            if (scales[j] > 0) step[j] = 0;
        }
        Vector side = product_of(blocks, quadratic.curvature, step);
        for (std::size_t j = 0; j < count; ++j) side[j] = -(side[j] + quadratic.gradient[j]) * scales[j];
        double ridge = least_ridge;
        while (ridge < 1 && !solve_arrow(blocks, quadratic.curvature, scales, 1 + ridge, side)) ridge *= 10;
        has_stopped = false;
        for (std::size_t j = 0; j < count; ++j) {
            if (scales[j] == 0) continue;
            const double wanted = side[j] * scales[j];
            step[j] = std::clamp(wanted, restraints[j].least, restraints[j].most);
            if (step[j] == wanted) continue;
            scales[j] = 0;
            has_stopped = true;
        }
    }
    return step;
}

double gain_of(const Blocks& blocks, const Quadratic& quadratic, const Vector& step) {
    const Vector bend = product_of(blocks, quadratic.curvature, step);
    double gain = 0;
    for (std::size_t j = 0; j < step.size(); ++j) gain -= step[j] * (quadratic.gradient[j] + bend[j] / 2);
    return gain;
}

}  // namespace odec::fit
