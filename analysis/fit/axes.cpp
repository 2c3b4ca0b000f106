#include "analysis/fit/axes.hpp"

#include <Eigen/Eigenvalues>
#include <cmath>

namespace odec::fit {
namespace {

using Matrix = Eigen::MatrixXd;
using Eigen::Index;

/// The rows of a block's members, as far as the diagonal.
Matrix scaled_rows(const Blocks& blocks, std::size_t block, const Arrow& curvature, const Vector& lengths) {
    const std::span members = blocks.members(block);
    const std::vector<std::size_t>& columns = blocks.columns[block];
    Matrix rows = Matrix::Zero(std::ssize(members), std::ssize(columns));
    for (Index i = 0; i < rows.rows(); ++i) {
        const Vector& row = curvature[members[i]];
        for (Index k = 0; k < std::ssize(row); ++k) {
            if (lengths[members[i]] > 0 && lengths[columns[k]] > 0)
                rows(i, k) = row[k] / lengths[members[i]] / lengths[columns[k]];
        }
    }
    return rows;
}

void add_components(Axes::Axis& axis, std::span<const std::size_t> unknowns, const Eigen::VectorXd& components) {
    for (Index i = 0; i < components.size(); ++i) axis.direction.emplace_back(unknowns[i], components[i]);
}

}  // namespace

Axes::Axes(const Blocks& blocks, const Arrow& curvature, double flat) : all(blocks.shared()) {
    if (curvature.empty()) return;
    for (const Vector& row : curvature) lengths.push_back(std::sqrt(row.back()));
    const auto shared = static_cast<Index>(blocks.shared());
    Matrix complement = scaled_rows(blocks, 0, curvature, lengths);
    std::vector<Matrix> responses(blocks.columns.size());  // Of a block's members to a move of the shared unknowns.
    for (std::size_t block = 1; block < blocks.columns.size(); ++block) {
        const Matrix rows = scaled_rows(blocks, block, curvature, lengths);
        const Eigen::SelfAdjointEigenSolver<Matrix> solver(rows.rightCols(rows.rows()));
        responses[block].setZero(rows.rows(), shared);
        for (Index i = 0; i < rows.rows(); ++i) {
            Axis& axis = all.emplace_back(Axis{.curvature = solver.eigenvalues()[i]});
            const Eigen::VectorXd own = solver.eigenvectors().col(i);
            const Eigen::VectorXd coupling =
                rows.leftCols(shared).transpose() * own * (axis.curvature < flat ? 0 : 1 / axis.curvature);
            complement -= axis.curvature * coupling * coupling.transpose();
            responses[block] -= own * coupling.transpose();
            add_components(axis, blocks.members(block), own);
        }
    }
    const Eigen::SelfAdjointEigenSolver<Matrix> solver(complement);
    for (Index i = 0; i < shared; ++i) {
        Axis& axis = all[i];
        const Eigen::VectorXd own = solver.eigenvectors().col(i);
        add_components(axis, blocks.members(0), own);
        for (std::size_t block = 1; block < blocks.columns.size(); ++block)
            add_components(axis, blocks.members(block), responses[block] * own);
        double square = 0;
        for (const auto& [unknown, component] : axis.direction) square += component * component;
        const double length = std::sqrt(square);
        for (auto& [unknown, component] : axis.direction) component /= length;
        axis.curvature = solver.eigenvalues()[i] / square;
    }
}

}  // namespace odec::fit
