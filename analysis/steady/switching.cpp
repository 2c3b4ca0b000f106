#include "analysis/steady/switching.hpp"

#include <algorithm>

namespace odec::equilibria {
namespace {

/// A null vector of the Jacobian, by inverse iteration from just beside the point. Where there are several, the seed
/// mixes them. Its largest element is as large as that unknown's size.
std::optional<Vector> null_vector(ParametricSystem& equations, const Point& crossing, const Vector& sizes,
                                  unsigned seed) {
    const Index n = equations.n;
    const Vector beside = crossing.u + 1e-7 / relative(crossing.tangent, sizes).maxCoeff() * crossing.tangent;
    const Lu lu(equations.jacobian(beside), sizes);
    Vector null = Vector::Zero(n + 1);
    null.head(n) = scattered(n, seed).cwiseProduct(sizes.head(n));
    for (int iteration = 0; iteration < 2; ++iteration) {
        const std::optional<Vector> next = lu.solve(null.head(n));
        if (!next) return std::nullopt;
        null.head(n) = *next / relative(*next, sizes.head(n)).maxCoeff();
    }
    return null;
}

}  // namespace

bool switch_branches(ParametricSystem& equations, const Point& crossing, const Vector& sizes,
                     const std::function<bool(const Root&)>& take) {
    constexpr double farthest = 0.02;
    constexpr unsigned trials_of_a_symmetric_point = 24;
    const Index n = equations.n;
    Vector scales(n + 1);
    scales << sizes.head(n), equations.width_at(crossing.u[n]);
    const auto is_neutral = [](const Mode& mode) { return !mode.grows() && !mode.decays(); };
    const bool is_multiple = std::ranges::count_if(crossing.stability.modes, is_neutral) > 1;
    bool has_switched = false;
    // A trace takes its sizes from the way that it has come. From right beside the crossing, it could not tell the two
    // branches apart. So the start on a simple crossing moves out for as long as p keeps to a low power of the
    // distance.
    const auto move_out = [&](const auto& solve, double distance) {
        const auto offset = [&](const Root& root) { return (root.u[n] - crossing.u[n]) / scales[n]; };
        std::optional<Root> root = solve(distance);
        while (root && !is_multiple && std::abs(offset(*root)) < farthest / 30) {
            std::optional<Root> further = solve(distance *= 3);
            const double growth = further ? offset(*further) / offset(*root) : 0;
            const bool is_same_branch = growth > 2 && growth < 30;
            if (!is_same_branch) break;
            root = std::move(further);
        }
        return root;
    };
    const auto try_side = [&](const auto& solve) {
        for (const double sense : {1, -1}) {
            // An unknown that has been 0 all along has no size, so the right distance may be far from the first.
            for (const double distance : {1e-2, 1e-3, 1e-5, 1e-7, 1e-9, 1e-11, 1.0, 1e2, 1e4, 1e6, 1e8}) {
                equations.adapt_to(crossing.u);
                const std::optional<Root> root = move_out(solve, sense * distance);
                if (!root || std::abs(root->u[n] - crossing.u[n]) > farthest * scales[n] || !take(*root)) continue;
                has_switched = true;
                break;
            }
        }
    };

    // Planes beside the known branch cut only the others (Keller, 1977).
    for (unsigned seed = 1; seed <= (is_multiple ? trials_of_a_symmetric_point : 1); ++seed) {
        const std::optional<Vector> null = null_vector(equations, crossing, scales, seed);
        if (!null || crossing.tangent[n] == 0) break;
        Vector normal = null->array() / scales.array().square();
        normal[n] = -normal.dot(crossing.tangent) / crossing.tangent[n];
        try_side([&](double distance) -> std::optional<Root> {
            const std::optional<Point> point = correct(equations, crossing.u + distance * *null, normal, scales);
            return point ? newton(equations, point->u) : std::nullopt;
        });
    }
    // At the tip of a pitchfork the known branch runs along the null vector, and planes of equal p cut the other.
    try_side([&](double distance) {
        if (std::abs(distance) > farthest || std::abs(distance) < 1e-8) return std::optional<Root>();
        return newton(equations, crossing.u + distance * scales[n] * Vector::Unit(n + 1, n));
    });
    return has_switched;
}

}  // namespace odec::equilibria
