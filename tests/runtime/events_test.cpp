#include <fmt/format.h>

#include <numbers>

#include "tests/runtime/switching.hpp"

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

TEST_CASE("a corner whose argument has sunk below the tolerance does not restart the run for ever") {
    // x follows sin^40, whose troughs are far below any atol. It never is negative, so y is its integral.
    const odec::Model model = odec::compile("init x = 1, y = 0\nx' = 1e4*(sin(t)^40 - x)\ny' = abs(x)\ntime 0 .. 2*pi");
    const double area = 2 * std::sqrt(std::numbers::pi) * std::tgamma(20.5) / std::tgamma(21) + 1e-4;
    for (const std::string method : {"auto", "dop853", "bdf", "tdmm2"}) {
        INFO(method);
        CHECK(last(solved(model, {.method = method, .max_steps = 50'000}), "y") == near(area, 1e-6));
    }
}

TEST_CASE("a stiff solution that settles on a corner takes long steps") {
    const odec::Model model = odec::compile("init x = 0.5\nlet u = x^2 - 1.3\nx' = -u/(1e-4 + abs(u))");
    for (const std::string method : {"auto", "bdf"})
        CHECK(last(solved(model, {.method = method, .max_steps = 1000}), "x") == near(std::sqrt(1.3), 1e-7));
}

TEST_CASE("events that set each other off are reported") {
    const auto solution = odec::compile("init x = 0\nx' = 1\nwhen x > 1: x = -1\nwhen x < -0.5: x = 2").solve();
    CHECK(solution.status == odec::Status::Failed);
    CHECK(solution.message.c_str() == Contains("set each other off"));
}

TEST_CASE("a periodic condition fires once in each period, however it is spelt") {
    const std::vector<std::pair<std::string, double>> counts{
        {"mod(t, 7) == 0", 14},      {"mod(t, 0.1) == 0", 1000}, {"mod(t, 0.3) <= 0", 333},
        {"t == ceil(t)", 100},       {"not mod(t, 7)", 14},      {"mod(mod(t, 2.4), 0.6) == 0", 166},
        {"mod(s, 0.7) == 0", 142},   {"mod(-s, 0.7) == 0", 142}, {"mod(s^2, 77.7) == 0", 128},
        {"mod(t, 0.7) == 0.2", 143}, {"mod(-t, 0.3) == 0", 333}};
    for (const auto& [condition, count] : counts) {
        const std::string text = "init s = t, n = 0\ns' = 1\nn' = 0\nwhen " + condition + ": n = n + 1\n";
        all_reach(text + "time 0.01 .. 100.05", {{"n", count}}, {.step = 0.1});
    }
    all_reach("init n = 0\nn' = 0\nwhen mod(t, 0.7) == 0: n = n + 1\ntime 100 .. 0.1", {{"n", 142}}, {.step = 0.1});
}

TEST_CASE("a jump that leaves its condition as it was, but for rounding, fires once") {
    // The sum of the two concentrations is 1.2 + 0.8 cos t.
    const std::string cell = R"(
        init A = 1.3, B = 0.7, V = 1, n = 0
        let share = 0.37 + 0.01*cos(t), growth = 1 - V/2
        A' = growth*A - 0.5*sin(t)*V
        B' = growth*B - 0.3*sin(t)*V
        V' = growth*V
        n' = 0
        time 0 .. 200
        when {}: A = A/V*share*V, B = B/V*share*V, V = share*V, n = n + 1)";
    for (const std::string condition : {"A/V + B/V <= 1", "A + B < V", "log((A + B)/V) < 0"})
        all_reach(fmt::format(fmt::runtime(cell), condition), {{"n", 32}}, {.step = 0.05});
    all_reach(fmt::format(fmt::runtime(cell), "(A + B)/V == 1"), {{"n", 64}});
}

TEST_CASE("a jump that puts its condition back on the brink is reported, and nothing falls through") {
    for (const std::string text :
         {"init x = 0\nx' = 1\nwhen x > 1: x = 1", "param top = 1\ninit x = 0\nx' = 1\nwhen x > top: top = x",
          "init h = 1, h' = 0\nh'' = -1\nwhen h < 0: h = 0, h' = 0"}) {
        INFO(text);
        CHECK(odec::compile(text).solve().message.c_str() == Contains("pile up"));
    }
}

TEST_CASE("an angle is wrapped at both ends") {
    for (const std::string wraps :
         {"when a >= pi: a = -pi\nwhen a <= -pi: a = pi", "when a >= pi: a = a - 2*pi\nwhen a <= -pi: a = a + 2*pi",
          "when a == pi: a = -pi\nwhen a == -pi: a = pi", "when abs(a) >= pi: a = -a"}) {
        all_reach("init a = 0\na' = 10*cos(t)\ntime 0 .. 20\n" + wraps, {{"a", 10 * std::sin(20) - 2 * pi}},
                  {.step = 0.01});
    }
    // A jump onto a threshold still fires an event that does not undo it.
    all_reach("init x = 0, n = 0\nx' = -x\nn' = 0\nwhen t > 1: x = 1\nwhen x >= 1: n = n + 1", {{"n", 1}});
}

TEST_CASE("a spike reaches its threshold, however far past the blow-up of doubles that is") {
    // exp(−v) falls at the rate 1.
    const std::string neuron = "init v = 0, n = 0\nv' = exp(v)\nn' = 0\ntime 0 .. 3.5\n";
    for (const std::string threshold : {"v > 60", "v > 2000", "sqrt(1 + v) > 10"})
        all_reach(neuron + "when " + threshold + ": v = 0, n = n + 1", {{"n", 3}, {"v", std::numbers::ln2}});
    all_reach(neuron + "when v > 60: v = 0, n = n + 1", {{"n", 3}}, {.step = 0.01});
    all_reach("init v = 0\nv' = 1 + v^2\nwhen v > 1e30: v = 0\ntime 0 .. 4", {{"v", std::tan(4 - pi)}});
}

TEST_CASE("a blow-up or a pole on the way to a threshold is no spike") {
    CHECK(odec::compile("init v = 1\nv' = v^2\nwhen v < 0: v = 1").solve().message.c_str() == Contains("blows up"));
    const auto solution = odec::compile("init x = 0\nx' = 1/(1 - x)\nwhen x > 2: x = 0").solve({.max_steps = 5000});
    CHECK(solution.stats.events == 0);
    CHECK(solution.time == near(0.5, 1e-6));
}

TEST_CASE("a jump on a point of a fixed grid costs no step and no row") {
    const odec::Model model = odec::compile("init x = 0\nx' = heav(mod(t, 33.3) - 31)\ntime 0 .. 200");
    for (const std::string method : {"rk4", "ab1", "lil4", "esimm4"}) {
        INFO(method);
        const auto solution = solved(model, {.method = method, .step = 0.1, .rows = odec::Rows::every_step()});
        CHECK(last(solution, "x") == near(13.8, 1e-10));
        CHECK(solution.stats.steps == 2000);
        CHECK(solution.size() == 2001);
    }
    all_reach("init x = 0, n = 0\nx' = 1\nn' = 0\nwhen x >= 0.3: x = 0, n = n + 1", {{"n", 33}}, {.step = 0.1});
}

TEST_CASE("a jump between two points of a fixed grid adds no row") {
    const odec::Model model = odec::compile("init x = 0\nx' = (t > 0.25) + (t >= 0.55)\ntime 0 .. 1");
    const auto solution = solved(model, {.method = "rk4", .step = 0.1, .rows = odec::Rows::every_step()});
    CHECK(solution.size() == 11);
    CHECK(last(solution, "x") == near(1.2, 1e-13));
}

TEST_CASE("steps end on the times that are known ahead") {
    const odec::Model model =
        odec::compile("param next = 0.7\ninit x = 1, at = 0\nx' = -x\nat' = 0\nwhen t > next: at = t, next = 2*next");
    for (const std::string& method : engines) {
        INFO(method);
        odec::Integrator run(model, {.method = method});
        std::vector<double> ends;
        while (run.step()) ends.push_back(run.time());
        for (const double time : {0.7, 1.4, 2.8, 5.6}) CHECK(std::ranges::count(ends, time) == 1);
        CHECK(run.get("at") == near(5.6, 1e-14));
    }
}

TEST_CASE("a row or an end at time T sees t >= T, and not yet t > T") {
    const odec::Model model = odec::compile("init n = 0\nn' = 0\nwhen t >= 5: n = n + 1\nwhen t > 5: n = n + 10");
    CHECK(solved(model, {.rows = odec::Rows::at({5, 6})}).values == std::vector<double>{5, 1, 6, 11});
    odec::Integrator run(model, {.to = 5});
    REQUIRE(run.advance_to(5));
    run.set("n", 2);
    REQUIRE(run.advance_to(7));
    CHECK(run.get("n") == 12);
}

TEST_CASE("a host can go back over a time that is known ahead") {
    odec::Integrator run(odec::compile("init x = 0\nx' = floor(t)"));
    REQUIRE(run.advance_to(3.5));
    REQUIRE(run.advance_to(1.5));
    CHECK(run.get("x") == near(0.5, 1e-9));
    REQUIRE(run.advance_to(12.5));
    CHECK(run.get("x") == near(72, 1e-9));
}

TEST_CASE("a condition that is true at the start gets a warning, if its event would have had an effect") {
    const auto warnings = [](const std::string& text) { return solved(odec::compile(text)).warnings; };
    const auto missed = warnings("param next = 0\ninit A = 0\nA' = -A\nwhen t >= next: A = A + 1, next = next + 3");
    REQUIRE(missed.size() == 1);
    CHECK(missed[0].c_str() == Contains("line 4"));
    CHECK(warnings("param next = 0\ninit A = 0\nA' = -A\nwhen t > next: A = A + 1, next = next + 3").empty());
    CHECK(warnings("param on = 1\ninit T = 0\nT' = on\nwhen T < 1: on = 1").empty());
}

}  // namespace
