// Continuation follows equations that come from no model.
#include "analysis/steady/continuation.hpp"

#include <doctest/doctest.h>

namespace {

using namespace odec::equilibria;

/// x² + p² = 1, which has folds at p = ±1.
class Circle final : public ParametricSystem {
public:
    Circle() : ParametricSystem(1) {}

    Residual residual(const Vector& u) override {
        return {Vector::Constant(1, 1 - u.squaredNorm()), Vector::Constant(1, epsilon)};
    }
    Sparse jacobian(const Vector& u) override { return assemble(1, 1, {{0, 0, -2 * u[0]}}); }
    Vector derivative_by_p(const Vector& u) override { return Vector::Constant(1, -2 * u[1]); }
    [[nodiscard]] double width_at(double) const override { return 2; }
    Stability stability(const Vector& u, bool is_singular) override {
        const double growth = is_singular ? 0 : -2 * u[0];
        return {{{growth, growth, epsilon}}};
    }
};

TEST_CASE("continuation goes round a circle, and finds its folds") {
    Circle circle;
    const Point start{.u = Vector::Unit(2, 0),
                      .tangent = Vector::Unit(2, 1),
                      .blur = Vector::Constant(2, epsilon),
                      .stability = circle.stability(Vector::Unit(2, 0), false)};
    Continuation continuation(circle, start, 20);
    std::vector<double> folds;
    for (int count = 0; count < 500 && folds.size() < 2; ++count) {
        const std::optional<Step> step = continuation.advance();
        if (!step) break;
        CHECK(std::abs(continuation.head().u.norm() - 1) < 1e-14);
        if (step->bifurcation && step->bifurcation->kind == "fold") folds.push_back(step->bifurcation->u[1]);
    }
    REQUIRE(folds.size() == 2);
    CHECK(std::abs(folds[0] - 1) < 1e-12);
    CHECK(std::abs(folds[1] + 1) < 1e-12);
}

}  // namespace
