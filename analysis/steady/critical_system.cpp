#include "analysis/steady/critical_system.hpp"

namespace odec::equilibria {
namespace {

std::size_t parts_of(Criticality kind) { return kind == Criticality::Hopf ? 2 : 1; }

/// The length of a vector whose parts are weighted by `scales`, where z = iω.
double norm_of(const Expansion& parts, const Vector& scales, double kappa) {
    const auto squared = [&](const Vector& part) {
        return part.head(scales.size()).cwiseProduct(scales).squaredNorm();
    };
    return std::sqrt(squared(parts[0]) + (parts.size() > 1 ? std::abs(kappa) * squared(parts[1]) : 0));
}

}  // namespace

Sparse shifted(const Sparse& matrix, const Vector& masses, double kappa) {
    const Index n = matrix.rows();
    Entries entries = entries_of(matrix);
    for (const auto& entry : entries_of(matrix)) entries.emplace_back(n + entry.row(), n + entry.col(), entry.value());
    for (Index i = 0; i < masses.size(); ++i) {
        entries.emplace_back(i, n + i, kappa * masses[i]);
        entries.emplace_back(n + i, i, -masses[i]);
    }
    return assemble(2 * n, 2 * n, entries);
}

CriticalSystem::CriticalSystem(System& system, HigherDerivatives& derivatives, Criticality criticality, Vector sizes)
    : ParametricSystem(system.n + static_cast<Index>(parts_of(criticality))),
      base(system),
      higher(derivatives),
      kind(criticality),
      sizes_(std::move(sizes)),
      column_(scattered(system.n, 1).cwiseProduct(sizes_)),
      row_(scattered(system.n, 2).cwiseQuotient(sizes_)) {}

Vector CriticalSystem::base_point(const Vector& u) {
    base.set_second(u[n]);
    return u.head(base.n + 1);
}

/// The rates are measured against their states, as in any common norm. Other equations have only their own terms.
Vector CriticalSystem::row_sizes(const Sparse& jacobian, const Vector& sizes) const {
    const Vector terms = jacobian.cwiseAbs() * sizes;
    const double pace = terms.cwiseQuotient(sizes).cwiseProduct(base.free()).maxCoeff();
    return (base.free().array() != 0 || terms.array() == 0).select((std::isnormal(pace) ? pace : 1) * sizes, terms);
}

CriticalSystem::Solved& CriticalSystem::solve(const Vector& u) {
    const Vector x = base_point(u);
    if (latest_.u.size() > 0 && latest_.u == u) return latest_;
    const Index states = base.n;
    Solved at{u, base.jacobian(x)};
    Entries entries = entries_of(at.jacobian);
    for (Index i = 0; i < states; ++i) {
        if (column_[i] != 0) entries.emplace_back(i, states, column_[i]);
        if (row_[i] != 0) entries.emplace_back(states, i, row_[i]);
    }
    const Sparse framed = assemble(states + 1, states + 1, entries);
    const auto solve_with = [&](const Sparse& matrix, const Vector& scales) {
        const bool is_hopf = kind == Criticality::Hopf;
        Vector sizes = Vector::Ones((is_hopf ? 2 : 1) * (states + 1));
        sizes.head(states) = scales;
        if (is_hopf) sizes.tail(states + 1) = sizes.head(states + 1) / (kappa(u) > 0 ? std::sqrt(kappa(u)) : 1);
        const Vector whole = Lu(is_hopf ? shifted(matrix, base.free(), kappa(u)) : matrix, sizes)
                                 .solve(Vector::Unit(sizes.size(), states))
                                 .value_or(Vector::Constant(sizes.size(), undefined));
        return is_hopf ? Expansion{whole.head(states + 1), whole.tail(states + 1)} : Expansion{whole};
    };
    const Vector sizes = sizes_at(u);
    at.right = solve_with(framed, sizes);
    at.left = solve_with(framed.transpose(), row_sizes(at.jacobian, sizes).cwiseInverse());
    return latest_ = std::move(at);
}

void CriticalSystem::adapt_to(const Vector& u) {
    const Index states = base.n;
    base.adapt_to(base_point(u));
    if (base.has_totals()) latest_.u = {};
    const Solved& at = solve(u);
    const Vector sizes = sizes_at(u);
    const Vector rows = row_sizes(at.jacobian, sizes);
    const Vector right = at.right[0].head(states).cwiseQuotient(sizes);
    const Vector left = at.left[0].head(states).cwiseProduct(rows);
    const bool is_regular = std::isnormal(right.norm()) && std::isnormal(left.norm());
    row_ = (is_regular ? right : scattered(states, 3)).normalized().cwiseQuotient(sizes);
    column_ = (is_regular ? left : scattered(states, 4)).normalized().cwiseProduct(rows);
    latest_.u = {};
}

NullVectors CriticalSystem::null_vectors(const Vector& u) {
    const Solved& at = solve(u);
    const Vector sizes = sizes_at(u);
    const auto unit = [&](Expansion parts, const Vector& scales) {
        const double norm = norm_of(parts, scales, kappa(u));
        for (Vector& part : parts) part = Vector(part.head(base.n) / norm);
        return parts;
    };
    const Vector left_scales = (base.free().array() != 0).select(sizes, 0.0);
    return {unit(at.right, sizes.cwiseInverse()), unit(at.left, left_scales)};
}

template <class Change>
auto CriticalSystem::change_of_g(const Solved& at, const std::vector<Change>& changes) const {
    const auto product = [&](std::size_t i, std::size_t j) -> Matrix {
        return at.left[i].head(base.n).transpose() * changes[j];
    };
    Matrix rows(changes.size(), changes[0].cols());
    rows.row(0) = -product(0, 0);
    if (kind == Criticality::Hopf) {
        rows.row(0) += kappa(at.u) * product(1, 1);
        rows.row(1) = -product(0, 1) - product(1, 0);
    }
    return rows;
}

const Vector& CriticalSystem::drift(Axis axis, const Vector& u) {
    Solved& at = solve(u);
    Vector& slopes = at.drifts.at(static_cast<std::size_t>(axis));
    if (slopes.size() > 0) return slopes;
    const Vector x = base_point(u);
    Expansion changes;
    for (const Vector& part : at.right) changes.push_back(higher.drift(axis, x, part.head(base.n)));
    Vector all(n);
    all << base.derivative_by(axis, x), change_of_g(at, changes);
    return slopes = std::move(all);
}

Residual CriticalSystem::residual(const Vector& u) {
    const Index states = base.n;
    const Solved& at = solve(u);
    const Vector x = base_point(u);
    const Residual own = base.residual(x);
    Residual all{Vector(n), Vector(n)};
    all.value.head(states) = own.value;
    // Where all the unknowns tend to 0, so would the errors, and no iterate would ever pass.
    const Vector sizes = sizes_at(u);
    const Vector least = 1e-12 * epsilon * row_sizes(at.jacobian, sizes);
    all.rounding.head(states) = own.rounding + least;
    Expansion errors;  // In each part of (J − zM)·v.
    for (std::size_t k = 0; k < at.right.size(); ++k) {
        const Vector part = at.right[k].head(states);
        all.value[states + static_cast<Index>(k)] = at.right[k][states];
        errors.emplace_back(higher.rounding(x, part) + epsilon * Vector(at.jacobian.cwiseAbs() * part.cwiseAbs()) +
                            least * relative(part, sizes).maxCoeff());
    }
    const auto reach = [&](std::size_t i, std::size_t j) { return at.left[i].head(states).cwiseAbs().dot(errors[j]); };
    all.rounding[states] = reach(0, 0);
    if (kind == Criticality::Hopf) {
        errors[0] += epsilon * std::abs(kappa(u)) * at.right[1].head(states).cwiseAbs();
        errors[1] += epsilon * at.right[0].head(states).cwiseAbs();
        all.rounding.tail(2) << reach(0, 0) + std::abs(kappa(u)) * reach(1, 1), reach(0, 1) + reach(1, 0);
    }
    // The first parameter is an unknown here, and so is rounded too.
    all.rounding += epsilon * std::abs(u[states]) * drift(Axis::First, u).cwiseAbs();
    return all;
}

Sparse CriticalSystem::jacobian(const Vector& u) {
    const Index states = base.n;
    const Solved& at = solve(u);
    const Vector x = base_point(u);
    std::vector<Sparse> changes;
    for (const Vector& part : at.right) changes.push_back(higher.second(x, part.head(states)));
    const Matrix rows = change_of_g(at, changes);
    const Vector& by_first = drift(Axis::First, u);
    Entries entries = entries_of(at.jacobian);
    for (Index i = 0; i < n; ++i) entries.emplace_back(i, states, by_first[i]);
    for (Index k = 0; k < rows.rows(); ++k) {
        for (Index j = 0; j < states; ++j) entries.emplace_back(states + k, j, rows(k, j));
        if (kind != Criticality::Hopf) continue;
        const Vector moved = base.free().cwiseProduct(at.right[1].head(states));
        entries.emplace_back(states + k, states + 1, -at.left[k].head(states).dot(moved));
    }
    return assemble(n, n, entries);
}

Vector CriticalSystem::derivative_by_p(const Vector& u) { return drift(Axis::Second, u); }

}  // namespace odec::equilibria
