// The C++ API for all equilibria, two parameters, frozen states and the plane.
#include <doctest/doctest.h>

#include <algorithm>

#include "odec/plane.hpp"

TEST_CASE("a frozen model gives its equilibria, its cusp and its plane") {
    const odec::Model whole =
        odec::compile("param b = 1\ninit x = 1, y = 0, a = 0\nx' = a + b*x - x^3\ny' = -y\na' = -x");
    const odec::Model fast = odec::freeze(whole, {"a"});

    const odec::Equilibria all = odec::all_equilibria(fast, {}, {{"x", {-0.5, 2}}});
    REQUIRE(all.size() == 2);
    CHECK(all.row(1)[0] == doctest::Approx(1));

    const odec::BifurcationCurves curves = odec::bifurcation_curves(fast, {{"a", -1, 1}, {"b", -1, 1.5}});
    REQUIRE(std::ranges::count(curves.points, "cusp") == 1);
    const auto cusp = static_cast<std::size_t>(std::ranges::find(curves.points, "cusp") - curves.points.begin());
    CHECK(std::abs(curves.row(cusp)[1]) < 1e-12);

    const odec::PhasePlane plane = odec::phase_plane(fast, {"x", "y"});
    CHECK(plane.kinds == std::vector<std::string>{"node", "saddle", "node"});
    CHECK(std::ranges::count(plane.curves, "unstable-manifold", &odec::PlaneCurve::kind) == 2);
    CHECK_THROWS_AS(odec::phase_plane(whole, {"x", "y"}), odec::Error);
}
