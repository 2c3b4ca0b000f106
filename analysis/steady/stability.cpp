#include <algorithm>

#include "analysis/steady/system.hpp"

namespace odec::equilibria {
namespace {

/// The Jacobian of the free states, with the others following them: a Schur complement.
std::optional<Sparse> reduced(const System& system, const Sparse& jacobian) {
    std::array<Entries, 2> picks;
    for (Index i = 0; i < system.n; ++i) {
        Entries& pick = picks.at(system.free()[i] != 0 ? 0 : 1);
        pick.emplace_back(i, pick.size(), 1);
    }
    if (picks[1].empty()) return jacobian;
    const Sparse free = assemble(system.n, std::ssize(picks[0]), picks[0]);
    const Sparse bound = assemble(system.n, std::ssize(picks[1]), picks[1]);
    const Sparse coupling = bound.transpose() * jacobian * free;
    const Lu lu(bound.transpose() * jacobian * bound, Vector::Zero(bound.cols()));
    Entries entries;
    for (Index column = 0; column < coupling.cols(); ++column) {
        if (coupling.col(column).nonZeros() == 0) continue;
        const auto solved = lu.solve(coupling.col(column));
        if (!solved) return std::nullopt;
        for (Index row = 0; row < solved->size(); ++row) {
            if ((*solved)[row] != 0) entries.emplace_back(row, column, (*solved)[row]);
        }
    }
    const Sparse following = assemble(coupling.rows(), coupling.cols(), entries);
    return Sparse(free.transpose() * jacobian * Sparse(free - bound * following));
}

}  // namespace

Stability System::stability(const Vector& u, bool is_singular) {
    const std::optional<Sparse> matrix = reduced(*this, jacobian(u));
    std::vector<Eigenvalue> values{{matrix ? 0 : undefined}};
    if (matrix && matrix->rows() > 0) values = eigenvalues(*matrix);
    if (is_singular) {
        Eigenvalue& least = *std::ranges::min_element(values, {}, [](const auto& one) { return std::abs(one.value); });
        if (std::isfinite(std::abs(least.value))) least.value = 0;
    }
    Stability found;
    for (const auto& [value, error] : values) {
        found.modes.push_back(model().is_map ? Mode{value + 1.0, std::abs(value + 1.0) - 1, error + 4 * epsilon}
                                             : Mode{value, value.real(), error});
    }
    std::ranges::sort(found.modes, std::greater(), [](const Mode& mode) {
        const bool is_undefined = std::isnan(mode.growth);
        return std::tuple(is_undefined, mode.grows(), !mode.decays(), is_undefined ? 0 : mode.growth);
    });
    return found;
}

}  // namespace odec::equilibria
