#include <numbers>

#include "tests/support.hpp"

namespace {

using namespace testing;
using doctest::Contains;
using std::numbers::pi;

template <class Check>
void with_each_engine(const std::string& text, Check check) {
    const odec::Model model = odec::compile(text);
    for (const std::string& method : engines) {
        INFO(method);
        check(model.solve({.method = method}));
    }
}

const std::string ball = "init h = 2, h' = 0\nh'' = -9.81\nwhen h < 1: h' = -0.9*h'\n";
const double first_fall = std::sqrt(2 / 9.81);

TEST_CASE("a ball bounces as often as the geometric series says") {
    int bounces = 0;
    for (double t = first_fall; t < 8; t += 2 * first_fall * std::pow(0.9, bounces)) ++bounces;
    with_each_engine(ball + "time 0 .. 8", [&](const odec::Solution& solution) {
        CHECK(solution.ok());
        CHECK(solution.stats.events == bounces);
        CHECK(last(solution, "h") >= 1);
    });
}

TEST_CASE("impacts that pile up are reported where they do") {
    with_each_engine(ball + "time 0 .. 20", [](const odec::Solution& solution) {
        CHECK(solution.status == odec::Status::Failed);
        CHECK(solution.message.c_str() == Contains("pile up"));
        CHECK(solution.time == near(19 * first_fall, 1e-3));
    });
}

TEST_CASE("a neuron fires with its period") {
    with_each_engine("init v = 0, n = 0\nv' = 2 - v\nn' = 0\nwhen v > 1: v = 0, n = n + 1\ntime 0 .. 100",
                     [](const odec::Solution& solution) {
                         CHECK(last(solution, "n") == 144);
                         CHECK(last(solution, "v") == near(2 - 2 * std::exp(144 * std::numbers::ln2 - 100), 1e-3));
                     });
}

TEST_CASE("a stop ends the run at its time") {
    with_each_engine("init x = 1\nx' = -x\nwhen t > 5: stop", [](const odec::Solution& solution) {
        CHECK(solution.status == odec::Status::Stopped);
        CHECK(last(solution, "t") == 5);
    });
    with_each_engine("init x = 1\nx' = -x\nwhen x < 0.5: stop", [](const odec::Solution& solution) {
        CHECK(last(solution, "t") == near(std::numbers::ln2, 1e-6));
        CHECK(last(solution, "x") == near(0.5, 1e-12));
    });
}

TEST_CASE("an equality fires in both directions") {
    with_each_engine("init x = 1, x' = 0, n = 0\nx'' = -x\nn' = 0\nwhen x == 0: n = n + 1\ntime 0 .. 10*pi",
                     [](const odec::Solution& solution) { CHECK(last(solution, "n") == 10); });
}

TEST_CASE("two crossings in one step are both found") {
    with_each_engine("init x = 0, n = 0\nx' = 1\nn' = 0\nwhen (x - 3)^2 < 1e-8: n = n + 1",
                     [](const odec::Solution& solution) { CHECK(last(solution, "n") == 1); });
}

TEST_CASE("events of one instant fire once each, and read the values from before") {
    with_each_engine(
        "init a = 1, b = 2, n = 0\na' = 0\nb' = 0\nn' = 0\n"
        "when t > 1: a = b, b = a\nwhen 2*t > 2: n = n + 1\nwhen t >= 1: n = n + 10",
        [](const odec::Solution& solution) {
            CHECK(last(solution, "a") == 2);
            CHECK(last(solution, "b") == 1);
            CHECK(last(solution, "n") == 11);
        });
}

TEST_CASE("an event can set a parameter, and what depends on it follows") {
    with_each_engine("param k = 1, r = 2*k\ninit x = 0\nx' = r\nwhen x > 4: k = -1\ntime 0 .. 5",
                     [](const odec::Solution& solution) { CHECK(last(solution, "x") == near(-2, 1e-9)); });
}

TEST_CASE("events at a fixed step keep the method's accuracy") {
    const odec::Model model = odec::compile("init x = 1, x' = 0\nx'' = -x\nwhen x < 0: x' = -x'\ntime 0 .. 10");
    for (const std::string method : {"rk4", "lil4", "esimm5", "tdmm1", "ab5"}) {
        INFO(method);
        const odec::Solution solution = solved(model, {.method = method, .step = 0.01});
        CHECK(solution.stats.events == 3);
        CHECK(last(solution, "x") == near(std::cos(10 - 3 * pi), 1e-6));
    }
}

TEST_CASE("a solution that slides along a switch is carried through, with a warning") {
    // Dry friction brings the block to rest at t = 1.
    const odec::Solution solution = solved(odec::compile("init x = 0, x' = 2\nx'' = -2*sign(x')\ntime 0 .. 1.5"));
    CHECK(last(solution, "x") == near(1, 1e-4));
    REQUIRE(solution.warnings.size() == 1);
    CHECK(solution.warnings[0].c_str() == Contains("chatters"));
}

TEST_CASE("a corner whose argument has sunk below the tolerance does not restart the run for ever") {
    // x follows sin^40, whose troughs are far below any atol. It never is negative, so y is its integral.
    const odec::Model model = odec::compile("init x = 1, y = 0\nx' = 1e4*(sin(t)^40 - x)\ny' = abs(x)\ntime 0 .. 2*pi");
    const double area = 2 * std::sqrt(std::numbers::pi) * std::tgamma(20.5) / std::tgamma(21) + 1e-4;
    for (const std::string method : {"auto", "dop853", "bdf", "tdmm2"}) {
        INFO(method);
        CHECK(last(solved(model, {.method = method, .max_steps = 50'000}), "y") == near(area, 1e-6));
    }
}

TEST_CASE("events that set each other off are reported") {
    const auto solution = odec::compile("init x = 0\nx' = 1\nwhen x > 1: x = -1\nwhen x < -0.5: x = 2").solve();
    CHECK(solution.status == odec::Status::Failed);
    CHECK(solution.message.c_str() == Contains("set each other off"));
}

}  // namespace
