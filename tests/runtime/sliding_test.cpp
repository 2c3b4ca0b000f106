// Sliding in Filippov's sense, against closed forms.
#include <numbers>

#include "odec/sweep.hpp"
#include "tests/runtime/switching.hpp"

namespace {

using namespace testing;
using doctest::Contains;
using std::numbers::pi;

const std::string block = "init x = 0, v = 1\nx' = v\n";

TEST_CASE("a block that friction holds stays put, in few steps") {
    const odec::Model model = odec::compile(block + "v' = 2 - 3*sign(v)\ntime 0 .. 1e9");
    for (const std::string& method : engines) {
        INFO(method);
        const odec::Solution solution = solved(model, {.method = method, .max_steps = 200});
        CHECK(last(solution, "x") == near(0.5, 1e-6));
        CHECK(last(solution, "v") == 0);
        CHECK(solution.warnings.empty());
    }
}

TEST_CASE("friction holds however it is spelt") {
    for (const std::string friction :
         {"3*v/abs(v)", "if(v > 0, 3, -3)", "3*(heav(v) - heav(-v))", "1.5*sign(2*v) + 1.5*sign(v + v^3)",
          "max(-3, min(3, 10*sign(v)))", "if(v == 0, 2, 3*sign(v))", "6*min(1, max(0, ceil(v))) - 3"})
        all_reach(block + "v' = 2 - (" + friction + ")\ntime 0 .. 5", {{"x", 0.5}}, {.step = 0.013, .steps = 400});
}

TEST_CASE("a held block leaves when it should") {
    const Demands fixed{.step = 0.013};
    all_reach("init x = 0, v = 0\nx' = v\nv' = t - 3*sign(v)\ntime 0 .. 5", {{"x", 4.0 / 3}}, fixed);
    all_reach(block + "v' = if(t > 4, 5, 2) - 3*sign(v)\ntime 0 .. 5", {{"x", 1.5}}, fixed);
    all_reach(block + "v' = 2 - 3*sign(v)\nwhen t >= 3: v = -5\ntime 0 .. 7", {{"x", -2}}, fixed);
    all_reach(block + "param F = 2\nv' = F - 3*sign(v)\nwhen t >= 3: F = -4\ntime 0 .. 5", {{"x", -1.5}}, fixed);
    // A surface that turns repelling is left the way that the model's value on it points.
    all_reach("init x = 1\nx' = 0.1 - if(t < 3, 1, -1)*sign(x)\ntime 0 .. 5", {{"x", 2.2}}, fixed);
}

TEST_CASE("a narrow pulse is felt while the solution slides") {
    // The force is above the friction for |u| < 1, with u = 100(t − 700), and gives v = (π − 2)/100 by then.
    all_reach(block + "v' = 2/(1 + (100*(t - 700))^2) - sign(v)\ntime 0 .. 700.01", {{"v", (pi - 2) / 100}});
    // This one moves nothing but the weight, whose integral is that of the force.
    all_reach("init v = 0, y = 0\nv' = 0.25 + exp(-((t - 70)/0.1)^2)/2 - sign(v)\ny' = sign(v)\ntime 0 .. 100",
              {{"y", 25 + std::sqrt(pi) / 20}});
}

TEST_CASE("a spring with dry friction loses the same amplitude in each swing, and stops") {
    all_reach("init x = 10, v = 0\nx' = v\nv' = -x - 0.7*sign(v)\ntime 0 .. 40", {{"x", -0.2}},
              {.step = 0.01, .error = 1e-4});
}

TEST_CASE("the motion is the mean of the two sides, not the equations at a mean of the switch") {
    // u is −1 for three quarters of the time and 3 for the rest, so u² is 3 in the mean.
    all_reach("init x = 1, y = 0\nlet u = if(x > 0, -1, 3)\nx' = u\ny' = u^2\ntime 0 .. 3", {{"y", 7}},
              {.step = 0.013});
}

TEST_CASE("a surface may move, be curved, or be met going backward") {
    const Demands fixed{.step = 0.01, .error = 1e-4};
    all_reach("init x = 1\nx' = -2*sign(x - sin(t))\ntime 0 .. 10", {{"x", std::sin(10)}}, fixed);
    const double met = std::numbers::sqrt2 - 1;
    all_reach("init x = 1, v = 0\nx' = v\nv' = -2*sign(x + v)\ntime 0 .. 3", {{"x", 2 * met * std::exp(met - 3)}},
              fixed);
    all_reach("init x = 0.5, y = 0\nlet s = heav(1 - x^2 - y^2) - (hypot(x, y) > 1)\nx' = s*x - y\ny' = s*y + x",
              {{"x", std::cos(10)}}, fixed);
    all_reach("init x = 1\nx' = sign(x) + 0.5\ntime 0 .. -5", {{"x", 0}}, fixed);
    all_reach("init e = 1\ne' = atan2(sin(e), cos(e))", {{"e", pi}}, fixed);
}

TEST_CASE("two thresholds that happen to be equal are one surface, and two that only touch are not") {
    const double met = 10 * std::numbers::ln2;
    all_reach("param a = 20, b = 20\ninit T = 10, on = 0\nT' = 3*(T < a) - (T > b) - T/10\non' = T < a\ntime 0 .. 50",
              {{"T", 20}, {"on", met + 0.75 * (50 - met)}});
    all_reach("init v = 0, w = 0\nv' = 0.5 - sign(v)\nw' = -sign(v - t^2)\ntime 0 .. 2", {{"w", 2}});
}

TEST_CASE("blocks stick to the floor and to each other, and come loose in turn") {
    // Both rest until t = 2, and move as one until t = 4.
    all_reach("init a = 0, b = 0\na' = t - sign(a - b) - 2*sign(a)\nb' = sign(a - b)\ntime 0 .. 6",
              {{"a", 5}, {"b", 3}}, {.step = 0.013});
    // Three contacts between three blocks are one too many to fix the forces. The first block leaves at t = 3.
    all_reach(R"(init a = 0, b = 0, c = 0
                 a' = t - sign(a - b) - sign(a - c)
                 b' = sign(a - b) - sign(b - c)
                 c' = sign(a - c) + sign(b - c)
                 time 0 .. 5)",
              {{"a", 5.5}, {"b", 3.5}});
    // Switches that multiply each other, as in a network of genes.
    all_reach("init x = 0, y = 0\nlet p = heav(1 - x), q = heav(1 - y)\nx' = 2*p*q + p - x\ny' = 3*q + p*q - y",
              {{"x", 1}, {"y", 1}});
}

TEST_CASE("a contact that the others hold at rounding noise does not stall the scan") {
    const odec::Model model = odec::compile(R"(
        init a = 3, b = -1, c = 0.5
        a' = 0.3 - sign(a - b) - sign(a - c)
        b' = sign(a - b) - sign(b - c)
        c' = sign(a - c) + sign(b - c)
        time 0 .. 60)");
    CHECK(last(solved(model, {.method = "esimm4", .step = 0.013, .timeout = 60}), "c") == near(20.5 / 3, 1e-9));
}

TEST_CASE("many blocks stop one after another") {
    const odec::Solution solution = solved(odec::compile(R"(
        init x[i] = 0, v[i] = i for i in 1..40
        x[i]' = v[i] for i in 1..40
        v[i]' = 2 - 3*sign(v[i]) for i in 1..40
        time 0 .. 1000)"));
    for (int i = 1; i <= 40; ++i) CHECK(last(solution, "x[" + std::to_string(i) + "]") == near(i * i / 2.0, 1e-9));
    CHECK(solution.stats.steps < 200);
}

TEST_CASE("an event on the surface fires once") {
    all_reach(block + "init n = 0\nn' = 0\nv' = 2 - 3*sign(v)\nwhen v <= 0: n = n + 1", {{"n", 1}, {"x", 0.5}});
    all_reach(block + "v' = 2 - 3*sign(v)\nwhen v == 0: stop", {{"t", 1}});
}

TEST_CASE("a host can push a held block") {
    odec::Integrator run(odec::compile(block + "param F = 2\nv' = F - 3*sign(v)"));
    REQUIRE(run.advance_to(2));
    run.set("v", 2);
    REQUIRE(run.advance_to(6));
    CHECK(run.get("x") == near(2.5, 1e-9));
    run.set("F", 5);
    REQUIRE(run.advance_to(7));
    CHECK(run.get("x") == near(3.5, 1e-9));
    run.reset();
    REQUIRE(run.advance_to(2));
    CHECK(run.get("x") == near(0.5, 1e-9));
}

TEST_CASE("a state that a root brings to rest stays there") {
    for (const std::string rate : {"-cbrt(y)", "-sign(y)*sqrt(abs(y))"})
        all_reach("init y = 1\ny' = " + rate + "\ntime 0 .. 1000", {{"y", 0}}, {.error = 1e-9, .steps = 2000});
}

TEST_CASE("a spiral into a switch gets its warning promptly") {
    // The twisting controller reaches the origin in finite time, after infinitely many crossings.
    const odec::Model model = odec::compile("init x = 1, x' = 0\nx'' = -2*sign(x) - sign(x')\ntime 0 .. 20");
    const odec::Solution solution = model.solve({.rows = odec::Rows::final(), .max_steps = 2000});
    REQUIRE(solution.warnings.size() == 1);
    CHECK(solution.warnings[0].c_str() == Contains("chatters"));
}

TEST_CASE("a solution that slides from its start forgets any perturbation") {
    const odec::Model model = odec::compile("param F = 1\ninit v = 0\nv' = F - 3*sign(v)");
    CHECK(odec::lyapunov(model).exponents == std::vector{-HUGE_VAL});
}

TEST_CASE("friction in a plane is reported promptly, with its cause") {
    for (const std::string rates : {"u' = 0.3 - u/sqrt(u^2 + v^2)\nv' = -v/sqrt(u^2 + v^2)",
                                    "u' = 0.3 - cos(atan2(v, u))\nv' = 0.1 - sin(atan2(v, u))"}) {
        const odec::Model model = odec::compile("init u = 1, v = 0.5\n" + rates);
        for (const std::string method : {"auto", "dop853", "lil4", "bdf"}) {
            INFO(method, " on ", rates);
            CHECK(model.solve({.method = method, .max_steps = 50'000}).message.c_str() == Contains("in a plane"));
        }
    }
}

}  // namespace
