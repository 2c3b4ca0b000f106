// The parts of the laboratory that the command line does not show: exact roots, and the thinning of points.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "analysis/lab/exact/polynomial.hpp"
#include "analysis/lab/plot/trace.hpp"
#include "odec/errors.hpp"

using namespace odec::lab;

namespace {

bool has(const Series& series, double x, double y) {
    return std::ranges::any_of(series.points, [&](const Point& point) { return point.x == x && point.y == y; });
}

}  // namespace

TEST_CASE("fractions are read at their exact value") {
    CHECK(Fraction::parse("0.1").text() == "1/10");
    CHECK(Fraction::parse("−010/ 1.5e1").text() == "-2/3");
    CHECK(Fraction::parse("25E-3").text() == "1/40");
    CHECK(Fraction::exactly(0.1).text() == "3602879701896397/36028797018963968");
    CHECK(Fraction::parse("1/3").rounded() == 1.0 / 3);
    for (const char* bad : {"", "-", ".", "1/", "1/0", "1/2/3", "0x10", "1e", "1e99", "nan", "1 2"}) {
        CHECK_THROWS_AS(Fraction::parse(bad), odec::Error);
    }
}

TEST_CASE("the root condition is decided exactly for polynomials built from known roots") {
    std::mt19937 random(7);
    const Fraction hair = Fraction::parse("1e-30");
    const std::array<Fraction, 6> squared_moduli{Fraction(1) / 4, Fraction(1) / 2, 1 - hair, 1, 1, 1 + hair};
    for (int trial = 0; trial < 200; ++trial) {
        Polynomial product({Fraction(3)});
        std::vector<int> on_circle;
        bool outside = false;
        for (int pair = 0; pair < 3; ++pair) {
            // The roots of w² + bw + c are a complex pair of squared modulus c.
            const int kind = static_cast<int>(random() % 3) - 1;
            const Fraction& c = squared_moduli.at(random() % squared_moduli.size());
            product = product * Polynomial({c, Fraction(kind) / 2, 1});
            outside = outside || c > 1;
            if (c == 1) on_circle.push_back(kind);
        }
        std::ranges::sort(on_circle);
        const bool repeated = std::ranges::adjacent_find(on_circle) != on_circle.end();
        CHECK(root_condition(product) == (!outside && !repeated));
        CHECK(roots_inside_circle(product) == (!outside && on_circle.empty()));
    }
}

TEST_CASE("a long time series keeps its ends, its spikes and its gaps") {
    constexpr int count = 500'000;
    for (const double direction : {1.0, -1.0}) {
        Trace trace(Trace::Kind::TimeSeries, {});
        for (int i = 0; i <= count; ++i) {
            const bool missing = i > 300'000 && i < 310'000;
            trace.add({direction * i, i == 123 ? 9 : i == 456'789 ? -7 : missing ? NAN : std::sin(i)});
        }
        const Series series = trace.finish();
        CHECK(series.points.size() < 10'000);
        CHECK(has(series, 0, 0));
        CHECK(has(series, direction * 123, 9));
        CHECK(has(series, direction * 456'789, -7));
        CHECK(series.points.back().x == direction * count);
        CHECK(std::ranges::count_if(series.points, [](const Point& point) { return std::isnan(point.x); }) == 1);
    }
}

TEST_CASE("a log axis keeps the detail of early times") {
    Trace trace(Trace::Kind::TimeSeries, {.x = {"t", true}});
    for (int i = 0; i < 200'000; ++i) trace.add({1.0 * i, std::sin(i)});
    CHECK(trace.hidden() == 1);
    const Series series = trace.finish();
    for (int i = 1; i < 100; ++i) CHECK(has(series, i, std::sin(i)));
}

TEST_CASE("a path that goes round and round keeps its shape and its one excursion") {
    for (const Trace::Kind kind : {Trace::Kind::Path, Trace::Kind::Scatter}) {
        Trace trace(kind, {});
        for (int i = 0; i < 500'000; ++i) {
            trace.add(i == 345'678 ? Point{3, 2} : Point{std::cos(i / 100.0), std::sin(i / 100.0)});
        }
        const Series series = trace.finish();
        CHECK(series.points.size() < 10'000);
        CHECK(has(series, 3, 2));
        for (int angle = 0; angle < 7; ++angle) {
            CHECK(std::ranges::any_of(series.points, [&](const Point& point) {
                return std::hypot(point.x - std::cos(angle), point.y - std::sin(angle)) < 0.1;
            }));
        }
    }
}

TEST_CASE("a huge heat map is gathered into a bounded grid") {
    HeatMap map({0, 1}, 1'000'000, {0, 1}, 2);
    map.set(999'999, 1, 5);
    CHECK(map.grid().values.size() == 2000);
    CHECK(map.grid().values.back() == 5);
    CHECK(std::isnan(map.grid().values.front()));
}
