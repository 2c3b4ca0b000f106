#include "analysis/steady/newton.hpp"

namespace odec::equilibria {
namespace {

Vector moved(Vector u, const Vector& step) {
    u.head(step.size()) += step;
    return u;
}

/// Takes a root to its last digits, and tests whether the Jacobian stays regular within the root's error.
Root finish(ParametricSystem& equations, Vector u) {
    const Index n = equations.n;
    const Residual residual = equations.residual(u);
    const Lu lu(equations.jacobian(u), u.cwiseAbs());
    const Vector errors = rounding_slack * residual.rounding;
    const auto blur = lu.spread(errors);
    const auto shift = lu.solve(errors);
    const auto step = lu.solve(-residual.value);
    if (!blur || !shift || !step) return {u, true};
    const auto other = Lu(equations.jacobian(moved(u, *shift)), u.cwiseAbs()).solve(errors);
    const double change = other ? relative(*other - *shift, *blur + epsilon * u.head(n).cwiseAbs()).maxCoeff() : 0;
    const double worst = relative(*blur, Vector::Constant(n, u.head(n).cwiseAbs().maxCoeff())).maxCoeff();
    if (change > 0.1 || worst > 0.1) return {u, true};
    if (const Vector next = moved(u, *step); equations.residual(next).vanishes()) u = next;
    return {with_zeros(equations, u, *blur, *blur).value_or(u), false};
}

/// The share of the step that brings u nearer, by the size of the next correction (Deuflhard) or of the residual.
std::optional<double> damping_of(ParametricSystem& equations, const Lu& lu, const Vector& u, const Residual& residual,
                                 const Vector& step) {
    constexpr int most_halvings = 14;
    const Vector sizes = u.head(equations.n).cwiseAbs().cwiseMax(step.cwiseAbs());
    double share = 1;
    for (int halving = 0; halving <= most_halvings; ++halving, share /= 2) {
        const Residual next = equations.residual(moved(u, share * step));
        if (!next.is_finite()) continue;
        const double goal = 1 - share / 4;
        const auto correction = lu.solve(-next.value);
        if (correction && relative(*correction, sizes).norm() <= goal * relative(step, sizes).norm()) return share;
        const Vector weights = residual.rounding.cwiseMax(next.rounding.cwiseMin(4 * residual.rounding));
        if (relative(next.value, weights).norm() <= goal * relative(residual.value, weights).norm()) return share;
    }
    return std::nullopt;
}

}  // namespace

std::optional<Vector> with_zeros(ParametricSystem& equations, const Vector& u, const Vector& step,
                                 const Vector& negligible) {
    Vector cleared = u;
    for (Index i = 0; i < equations.n; ++i) {
        if (std::abs(u[i]) <= std::min(negligible[i], 1000 * std::abs(step[i]))) cleared[i] = 0;
    }
    if (cleared == u || !equations.residual(cleared).vanishes()) return std::nullopt;
    return cleared;
}

std::optional<Root> newton(ParametricSystem& equations, Vector u, Damping damping) {
    // Far from a simple root, and near a multiple one, each iteration gains only a constant factor.
    constexpr int most_iterations = 300;
    constexpr int most_damped = 30;
    const Index n = equations.n;
    const Vector start = u.head(n);
    Vector sizes = start.cwiseAbs();
    Vector step = Vector::Zero(n);
    const auto cleared = [&](double share) {
        const Vector negligible = (start.array() == 0).select(std::max(share, 1e-12) * sizes.maxCoeff(), share * sizes);
        return with_zeros(equations, u, step, negligible);
    };
    std::optional<Vector> root;
    for (int iteration = 0, damped = 0; iteration < most_iterations && damped < most_damped; ++iteration) {
        equations.adapt_to(u);
        const Residual residual = equations.residual(u);
        root = residual.vanishes() ? u : cleared(1e-25);
        if (root || !residual.is_finite()) break;
        const Lu lu(equations.jacobian(u), sizes);
        const auto full = lu.solve(-residual.value);
        if (!full) break;
        const auto share = damping == Damping::On ? damping_of(equations, lu, u, residual, *full) : 1;
        if (!share) break;
        if (*share < 1 || damping == Damping::Off) ++damped;
        step = *share * *full;
        u = moved(u, step);
        sizes = sizes.cwiseMax(u.head(n).cwiseAbs());
    }
    if (!root) root = cleared(1e-9);
    if (!root) return std::nullopt;
    Root found = finish(equations, *root);
    // On the way to infinity a rate may fall below its rounding error too, but the steps then do not shrink.
    if (!found.is_singular) return found;
    const double travel = relative(u.head(n) - start, sizes).maxCoeff();
    if (relative(step, sizes).maxCoeff() > std::min(1e-4, 0.005 * travel)) return std::nullopt;
    return Root{cleared(1e-9).value_or(found.u), true};
}

std::optional<Root> relax(ParametricSystem& equations, Vector u, double length, const Vector& sizes) {
    constexpr int most_steps = 30;
    const Vector negligible = 1e-7 * sizes.cwiseMax(1e-7 * sizes.maxCoeff());
    equations.adapt_to(u);
    const Sparse inertia(Vector(equations.masses() / length).asDiagonal());
    for (int count = 0; count < most_steps; ++count) {
        const Residual residual = equations.residual(u);
        if (residual.vanishes()) return finish(equations, u);
        const auto step = Lu(equations.jacobian(u) - inertia, sizes).solve(-residual.value);
        if (step) u = moved(u, *step);
        if (const auto root = with_zeros(equations, u, step.value_or(negligible), negligible))
            return finish(equations, *root);
        if (!step) break;
    }
    return std::nullopt;
}

}  // namespace odec::equilibria
