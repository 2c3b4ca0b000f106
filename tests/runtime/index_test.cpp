// Constraints of index 2 and more, against closed forms. The Bari problems are among the golden models.
#include "tests/support.hpp"

namespace {

using namespace testing;
using doctest::Contains;

const std::string rod = R"(
    unknown pull = 0
    x'' = -pull*x
    y'' = -pull*y - 1
    0 = x^2 + y^2 - 1
)";
const std::string level_start = "init x = 1, y = 0, x' = 0, y' = 0\n";
// It is 4 K(1/2), for a swing from the horizontal.
constexpr double swing_period = 4 * 1.8540746773013719;

TEST_CASE("every engine swings a pendulum on a rod, and keeps its length in every row") {
    const odec::Model model = odec::compile(level_start + rod);
    for (const std::string& method : engines) {
        for (const auto step : {std::optional<double>(), std::optional(swing_period / 2000)}) {
            INFO(method, step ? " fixed" : "");
            const odec::Solution solution = solved(
                model, {.method = method, .step = step, .to = 1.25 * swing_period, .rows = odec::Rows::every(0.1)});
            CHECK(std::abs(last(solution, "x")) < 1e-5);
            CHECK(last(solution, "pull") == near(3, 1e-5));
            CHECK(solution.warnings.empty());
            double worst = 0;
            for (std::size_t i = 0; i < solution.size(); ++i) {
                const auto row = solution.row(i);
                worst = std::max(
                    {worst, std::abs(std::hypot(row[1], row[3]) - 1), std::abs(row[1] * row[2] + row[3] * row[4])});
            }
            CHECK(worst < 1e-14);
        }
    }
}

TEST_CASE("a constraint may prescribe a motion, and so find its drive") {
    CHECK(last("init x = 0\nunknown u\nx' = u - x\n0 = x - sin(t)", "u") == near(std::cos(10) + std::sin(10), 1e-10));
    CHECK(last("init x = 1, x' = 1, x'' = 1\nunknown u\nx''' = u\n0 = x - exp(t)\ntime 0 .. 2", "u") ==
          near(std::exp(2), 1e-10));
    // The derivative of this one passes through another unknown.
    CHECK(last("init x = 0\nunknown u, v\nx' = u\n0 = v + v^3 - t - t^3\n0 = x - v^2\ntime 0 .. 2", "u") ==
          near(4, 1e-9));
}

TEST_CASE("initial values that miss a constraint are mended, with a warning unless they are near") {
    const odec::Solution far = solved(odec::compile("init x = 3, y = -4, x' = 0, y' = 0" + rod), {.to = 0});
    CHECK(last(far, "x") == near(0.6, 1e-12));
    REQUIRE(far.warnings.size() == 1);
    CHECK(far.warnings[0].c_str() == Contains("do not meet the constraint on line 5"));
    CHECK(solved(odec::compile("init x = 0.707107, y = -0.707107, x' = 0, y' = 0" + rod)).warnings.empty());
    CHECK(complaint("init x = 0, y = 0\nunknown u\nx' = u\ny' = 1\n0 = cosh(x) + 1").c_str() == Contains("meet"));
}

TEST_CASE("a jump is made consistent as an impulse would") {
    // Two capacitors in parallel share a charge that is put on one, in any units.
    const odec::Solution shared = solved(odec::compile(R"(
        init a = 0, b = 0
        unknown i
        a' = -i/1e-9
        b' = i/3e-9
        0 = a - b
        at 1: a = a + 8)"));
    CHECK(last(shared, "b") == near(2, 1e-12));
    // The rod takes the part of a kick that lies along it.
    const odec::Solution kicked =
        solved(odec::compile("init x = 0, y = -1, x' = 0, y' = 0" + rod + "at 1: x' = 0.5, y' = -7"), {.to = 1});
    CHECK(last(kicked, "x'") == near(0.5, 1e-12));
    CHECK(std::abs(last(kicked, "y'")) < 1e-12);
    CHECK(last("init x = 0\nunknown u\nx' = u\n0 = x - 2*heav(t - 1)", "x") == near(2, 1e-12));
}

}  // namespace
