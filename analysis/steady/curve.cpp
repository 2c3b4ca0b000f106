#include "analysis/steady/curve.hpp"

#include "analysis/steady/newton.hpp"

namespace odec::equilibria {
namespace {

Vector padded(const Vector& v) {
    Vector longer(v.size() + 1);
    longer << v, 0;
    return longer;
}

}  // namespace

Sparse bordered(ParametricSystem& equations, const Vector& u, const Vector& normal) {
    const Index n = equations.n;
    Entries entries = entries_of(equations.jacobian(u));
    const Vector by_p = equations.derivative_by_p(u);
    for (Index i = 0; i <= n; ++i) {
        if (i < n && by_p[i] != 0) entries.emplace_back(i, n, by_p[i]);
        if (normal[i] != 0) entries.emplace_back(n, i, normal[i]);
    }
    return assemble(n + 1, n + 1, entries);
}

std::optional<Point> point_at(ParametricSystem& equations, const Vector& u, const Vector& normal, const Vector& sizes) {
    const Lu lu(bordered(equations, u, normal), sizes);
    const auto tangent = lu.solve(Vector::Unit(u.size(), equations.n));
    const auto blur = lu.spread(padded(equations.residual(u).rounding));
    if (!tangent || !blur) return std::nullopt;
    return Point{u, *tangent, *blur + epsilon * u.cwiseAbs()};
}

std::optional<Point> ParametricSystem::correct(Vector guess, const Vector& normal, const Vector& sizes) {
    constexpr int most_iterations = 10;
    const Vector negligible = 1e-9 * (sizes.array() == 0).select(sizes.maxCoeff(), sizes);
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
        Residual found = residual(guess);
        // Rounding p moves the residuals too.
        found.rounding += epsilon * std::abs(guess[n]) * derivative_by_p(guess).cwiseAbs();
        if (found.vanishes()) return point_at(*this, guess, normal, sizes);
        const auto step = Lu(bordered(*this, guess, normal), sizes).solve(padded(-found.value));
        if (!step) break;
        guess += *step;
        if (auto cleared = with_zeros(*this, guess, *step, negligible)) guess = std::move(*cleared);
    }
    return std::nullopt;
}

Arc::Arc(const Point& first, const Point& last, const Vector& across)
    : normal(across),
      begin(first.u),
      chord(last.u - first.u),
      first_slope(first.tangent * (across.dot(chord) / across.dot(first.tangent))),
      last_slope(last.tangent * (across.dot(chord) / across.dot(last.tangent))) {}

Vector Arc::at(double share) const {
    const double rest = 1 - share;
    return begin + share * (chord + rest * (rest * (first_slope - chord) - share * (last_slope - chord)));
}

Vector Arc::slope(double share) const {
    return chord + (1 - share) * (1 - 3 * share) * (first_slope - chord) +
           share * (3 * share - 2) * (last_slope - chord);
}

}  // namespace odec::equilibria
