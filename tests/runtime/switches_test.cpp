// Every jump of f is a switch, and a switch that nothing depends on costs nothing.
#include <numbers>

#include "tests/runtime/switching.hpp"

namespace {

using namespace testing;
using doctest::Contains;
using std::numbers::pi;

/// The integral over a long span. `s` is t as a state, so its crossings must be searched for.
std::string integral(const std::string& of, int end = 1000) {
    return "init s = 0, y = 0\ns' = 1\ny' = " + of + "\ntime 0 .. " + std::to_string(end);
}

TEST_CASE("a window with a root in it is not lost") {
    const std::vector<std::pair<std::string, double>> areas{{"if(t < 0.5, t^1.5, 0)", std::pow(0.5, 2.5) / 2.5},
                                                            {"if(s < 1, sqrt(s*(1 - s)), 0)", pi / 8},
                                                            {"sqrt(max(0, 1 - (t - 50)^2))", pi / 2},
                                                            {"max(0, 1 - (s - 50)^2)^1.5", 3 * pi / 8},
                                                            {"if(abs(t - 50) < 1, acos(t - 50), 0)", pi},
                                                            {"sqrt((1 - s + abs(1 - s))/2)", 2.0 / 3},
                                                            {"sqrt(mod(s, 0.7))*(s < 7)", 20 * std::pow(0.7, 1.5) / 3},
                                                            {"cbrt(s - 1)*(s < 9)", 11.25}};
    for (const auto& [rate, area] : areas) all_reach(integral(rate), {{"y", area}});
}

TEST_CASE("a branch need have no value where it begins or ends") {
    all_reach(integral("if(t < 1, (1 - t)*log(1 - t), 0)"), {{"y", -0.25}});
    all_reach(integral("if(t > 0 and t < 1, t*log(t), 0)"), {{"y", -0.25}});
    all_reach(integral("if(t < 1, exp(-1/(1 - t))/(1 - t)^2, 0)"), {{"y", std::exp(-1)}});
}

TEST_CASE("a condition hides no domain error that is really there") {
    for (const std::string rate : {"if(s < 5, sqrt(1 - t), 0)", "sqrt(max(1 - t, -1))"}) {
        INFO(rate);
        const odec::Solution solution = odec::compile(integral(rate)).solve();
        CHECK(solution.message.c_str() == Contains("domain error"));
        CHECK(solution.time == near(1, 1e-6));
    }
}

TEST_CASE("a fixed Taylor step is not taken from next to a branch point") {
    const double hump = std::sqrt(pi) * std::tgamma(1.25) / std::tgamma(1.75);
    const auto solution = solved(odec::compile(integral("max(0, sin(t))^1.5", 10)), {.method = "taylor", .step = 0.01});
    CHECK(last(solution, "y") == near(2 * hump, 1e-5));
}

TEST_CASE("a fixed-step loop can select a quotient") {
    const odec::Model model = odec::compile(integral("if(t > 1, 1/(1 + s^2), 0)", 2));
    CHECK(last(solved(model, {.method = "rk4", .step = 0.01}), "y") == near(std::atan(2) - pi / 4, 1e-8));
}

TEST_CASE("an angle jumps at its cut") {
    // Each turn of the sawtooth adds nothing.
    const double rest = 20 - 6 * pi;
    for (const std::string angle : {"atan2(sin(s), cos(s))", "2*atan(tan(s/2))", "2*atan(sin(t/2)/cos(t/2))"})
        all_reach(integral(angle, 20), {{"y", rest * rest / 2}}, {.step = 0.01});
    all_reach(integral("atan2(0, cos(t))", 6), {{"y", pi * pi}});
    all_reach("init n = 0\nn' = 0\nwhen atan2(sin(t), cos(t)) > 3.14: n = n + 1\ntime 0 .. 100", {{"n", 16}});
}

TEST_CASE("a narrow pulse in a condition is not missed") {
    const double width = 0.02 * std::sqrt(std::numbers::ln2);
    for (const std::string pulse : {"exp(-((t - 700)/0.01)^2)", "exp(-(100*(s - 700))^2)"})
        all_reach(integral(pulse + " > 0.5"), {{"y", width}}, {.error = 1e-7});
    all_reach(integral("1/(1 + (100*(s - 700))^2) > 0.5"), {{"y", 0.02}}, {.error = 1e-7});
    all_reach(integral("0") + "\nwhen tanh(1e3*(t - 700)) - tanh(1e3*(t - 700.1)) > 1: y = y + 1", {{"y", 1}});
}

TEST_CASE("a pulse train costs nothing while its gate is shut") {
    // Of 140,000 pulses, 100 get through.
    const std::string gates =
        "\nparam k = 0\ninit g = 0\ng' = 0\nlet pulse = heav(0.009 - mod(t, 0.01))\n"
        "when t > 100: g = 1, k = 1\nwhen t > 101: g = 0, k = 0";
    for (const std::string rate :
         {"heav(t - 100)*heav(101 - t)*pulse", "g*pulse", "k*pulse", "if(100 < s < 101 and mod(s, 0.01) < 0.009, 1, 0)",
          "if(abs(t - 100.5) < 0.5, sin(200*pi*t) > cos(0.9*pi), 0)"})
        all_reach(integral(rate, 1400) + gates, {{"y", 0.9}}, {.steps = 3000});
}

TEST_CASE("a jump frees a nonnegative state that was held at zero") {
    const std::string drained = "nonnegative x\ninit x = 1\nx' = -1\ntime 0 .. 5\n";
    all_reach(drained + "at 4: x = x + 3", {{"x", 2}});
    all_reach(drained + "when t > 2: x = x - 9\nwhen t > 4: x = x + 3", {{"x", 2}});
    odec::Integrator run(odec::compile(drained));
    run.advance_to(4);
    run.set("x", 3);
    run.advance_to(5);
    CHECK(run.get("x") == doctest::Approx(2));
}

TEST_CASE("a map goes on from zero after a jump below it") {
    const odec::Model model = odec::compile("nonnegative x\ninit x = 1\nnext x = x + 1\nat 2: x = -5\ntime 0 .. 4");
    CHECK(model.solve().values.back() == 2);
}

TEST_CASE("two factors of 0 do not hide each other for good") {
    all_reach(integral("(mod(t, 1) < 0.5)*(mod(t, 0.1) < 0.05)", 20), {{"y", 5}});
    all_reach(integral("(sin(t) > 0)*(cos(t) > 0)", 62), {{"y", 5 * pi}});
}

TEST_CASE("an event behind a gate fires as soon as the gate opens") {
    const std::string counter = "init n = 0\nn' = 0\ntime 0 .. 1002.9\n";
    all_reach(counter + "when t > 1000.1 and mod(t, 1) < 0.5: n = n + 1", {{"n", 3}}, {.steps = 300});
    all_reach(counter + "when t^2 > 1000.7^2 and mod(t, 1) == 0: n = n + 1", {{"n", 2}}, {.steps = 300});
}

}  // namespace
