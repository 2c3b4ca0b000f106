#include "analysis/steady/eigenvalues.hpp"

#include <fmt/format.h>

#include <Eigen/Eigenvalues>
#include <utility>

#include "odec/errors.hpp"
#include "runtime/linear/strong_components.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::equilibria {
namespace {

// From this size on, the eigenvalues of a block take long enough to be worth interrupting.
constexpr Index min_interrupted_size = 100;

/// The diagonal blocks of the block triangular form. A slow group of states is then not blurred by a fast one.
std::vector<Sparse> blocks_of(const Sparse& matrix) {
    runtime::Pattern links;
    for (Index column = 0; column < matrix.cols(); ++column) {
        for (Sparse::InnerIterator at(matrix, column); at; ++at) {
            if (at.value() != 0) links.columns.push_back(static_cast<int>(at.row()));
        }
        links.row_starts.push_back(static_cast<int>(links.columns.size()));
    }
    const auto [block, place, sizes] = runtime::strong_components(links);
    std::vector<Entries> inner(sizes.size());
    for (const auto& entry : entries_of(matrix)) {
        if (block[entry.row()] == block[entry.col()])
            inner[block[entry.row()]].emplace_back(place[entry.row()], place[entry.col()], entry.value());
    }
    std::vector<Sparse> blocks;
    blocks.reserve(sizes.size());
    for (std::size_t k = 0; k < sizes.size(); ++k) blocks.push_back(assemble(sizes[k], sizes[k], inner[k]));
    return blocks;
}

/// Takes the units of the states out of the entries (Parlett and Reinsch, 1969). Eigen's solvers do not.
Sparse balanced(const Sparse& matrix) {
    constexpr int most_sweeps = 100;
    const Sparse transposed = matrix.transpose();
    Vector scales = Vector::Ones(matrix.rows());
    bool has_changed = true;
    for (int sweep = 0; sweep < most_sweeps && std::exchange(has_changed, false); ++sweep) {
        for (Index i = 0; i < scales.size(); ++i) {
            double column = 0;
            double row = 0;
            for (Sparse::InnerIterator at(matrix, i); at; ++at)
                column += at.row() == i ? 0 : std::abs(at.value()) * (scales[i] / scales[at.row()]);
            for (Sparse::InnerIterator at(transposed, i); at; ++at)
                row += at.row() == i ? 0 : std::abs(at.value()) * (scales[at.row()] / scales[i]);
            if (!std::isnormal(row / column)) continue;
            const int exponent = static_cast<int>(std::log2(row / column) / 2);
            scales[i] = std::ldexp(scales[i], exponent);
            has_changed = has_changed || exponent != 0;
        }
    }
    return scales.cwiseInverse().asDiagonal() * matrix * scales.asDiagonal();
}

template <class Solver>
std::vector<Eigenvalue> dense_eigenvalues(const Matrix& matrix, const Solver& solver) {
    const double norm = matrix.cwiseAbs().colwise().sum().maxCoeff();
    std::vector<Eigenvalue> found(matrix.rows(), {undefined});
    for (Index i = 0; solver.info() == Eigen::Success && i < matrix.rows(); ++i)
        found[i] = {solver.eigenvalues()[i], 32 * epsilon * norm};
    return found;
}

/// A symmetric block, as diffusion gives, takes a small part of the time.
std::vector<Eigenvalue> block_eigenvalues(const Sparse& block) {
    const Matrix matrix(balanced(block));
    if (matrix.isApprox(matrix.transpose(), epsilon))
        return dense_eigenvalues(matrix, Eigen::SelfAdjointEigenSolver<Matrix>(matrix, Eigen::EigenvaluesOnly));
    return dense_eigenvalues(matrix, Eigen::EigenSolver<Matrix>(matrix, false));
}

std::vector<Eigenvalue> interruptible_eigenvalues(const Sparse& block) {
    if (block.rows() < min_interrupted_size) return block_eigenvalues(block);
    const auto found = std::make_shared<std::vector<Eigenvalue>>();
    run_abandonably([found, block] { *found = block_eigenvalues(block); });
    return std::move(*found);
}

}  // namespace

void require_small_group(std::size_t size) {
    if (size <= max_group_size) return;
    throw Error(fmt::format("{} states act on one another, and the eigenvalues of at most {} can be found", size,
                            max_group_size));
}

std::vector<Eigenvalue> eigenvalues(const Sparse& matrix) {
    std::vector<Eigenvalue> all;
    for (const Sparse& block : blocks_of(matrix)) {
        poll_interrupt();
        if (!block.coeffs().allFinite() && block.rows() > 1) {
            all.push_back({undefined});
        } else if (block.rows() == 1) {
            all.push_back({block.coeff(0, 0)});
        } else {
            require_small_group(static_cast<std::size_t>(block.rows()));
            std::ranges::copy(interruptible_eigenvalues(block), std::back_inserter(all));
        }
    }
    return all;
}

}  // namespace odec::equilibria
