// What every error-controlled engine must do. The answers are closed forms.
#include <numbers>

#include "tests/support.hpp"

namespace {

using namespace testing;
using odec::Rows;

/// Each engine's final value of a column, at the default tolerances.
void all_give(const std::string& text, const std::string& column, double expected, double share = 2e-5) {
    const odec::Model model = odec::compile(text);
    for (const std::string& method : engines) {
        INFO(method, " on ", text);
        CHECK(last(solved(model, {.method = method, .rows = Rows::final()}), column) == near(expected, share));
    }
}

TEST_CASE("the error follows the tolerance, between the steps too") {
    for (const odec::MethodInfo& method : odec::methods()) {
        if (method.needs_step) continue;
        for (const double tolerance : {1e-4, 1e-7, 1e-10}) {
            if (method.order > 0 && std::pow(tolerance, -1.0 / (method.order + 1)) > 5000) continue;
            INFO(method.name, " at ", tolerance);
            const odec::Solution solution =
                solved(manufactured(), {.method = method.name, .rtol = tolerance, .atol = tolerance});
            CHECK(solution.size() == 1001);
            // Each step may add a tolerance, of states up to 3.
            CHECK(manufactured_error(solution) < 4 * tolerance * static_cast<double>(solution.stats.steps));
        }
    }
}

TEST_CASE("a run can go backward") {
    for (const std::string& method : engines) {
        INFO(method);
        const odec::Solution solution = solved(manufactured(), {.method = method, .from = 1, .to = -1});
        CHECK(last(solution, "t") == -1);
        CHECK(manufactured_error(solution) < 2e-5);
    }
}

TEST_CASE("rows never change the steps") {
    for (const std::string& method : engines) {
        for (const std::optional<double> step : {std::optional<double>(), std::optional(0.03)}) {
            INFO(method, " ", step.value_or(0));
            const auto run = [&](Rows rows) {
                const auto solution = solved(manufactured(), {.method = method, .step = step, .rows = std::move(rows)});
                return std::pair(solution.stats.steps, last(solution, "x"));
            };
            const auto alone = run(Rows::final());
            CHECK(run(Rows::every(0.007)) == alone);
            CHECK(run(Rows::every_step()) == alone);
            CHECK(run(Rows::at({0.5, 1.234, 2})) == alone);
        }
    }
}

TEST_CASE("no unit of time or of the states is special") {
    for (const std::string unit : {"1e-9", "1e9"}) {
        all_give("param T = " + unit + "\ninit x = 1, y = 0\nx' = y/T\ny' = -x/T\ntime 0 .. 5*T", "x", std::cos(5));
    }
    all_give("init x = 1e-20\nx' = -x\ntime 0 .. 3", "x", 1e-20 * std::exp(-3));
    all_give("init x = 1e20\nx' = -x\ntime 0 .. 3", "x", 1e20 * std::exp(-3));
    all_give("init x = 0\nx' = 1e-18*cos(t)\ntime 0 .. 2", "x", 1e-18 * std::sin(2));
    all_give("init x = 1, y = 0\nx' = y\ny' = -x\ntime 1e12 .. 1e12 + 5", "x", std::cos(5));
}

TEST_CASE("a quiet start hides nothing") {
    all_give("init y = 1\ny' = t^25*y\ntime 0 .. 1", "y", std::exp(1.0 / 26));
    all_give("init y = 0\ny' = exp(-((t - 70)/0.01)^2)\ntime 0 .. 100", "y", 0.01 * std::sqrt(std::numbers::pi));
    all_give("init y = 0\ny' = if(t > 500 and t < 500.001, 1000, 0)\ntime 0 .. 1000", "y", 1);
    all_give("init y = 0\ny' = heav(sin(t) - 0.9999)\ntime 0 .. 1000", "y", 159 * 2 * std::acos(0.9999));
}

TEST_CASE("no smooth pulse is stepped over") {
    constexpr double pi = std::numbers::pi;
    all_give("init y = 0\ny' = 1/cosh(100*(t - 70))^2\ntime 0 .. 100", "y", 0.02);
    all_give("init y = 0\ny' = 1/(1 + exp(-3*(t - 700)))\ntime 0 .. 2000", "y", 1300);
    all_give("init y = 0, s = 0\ns' = 1\ny' = exp(-(100*(s - 70))^2)\ntime 0 .. 200", "y", std::sqrt(pi) / 100);
    // Wallis's integral.
    const auto area = [&](double n) { return 10 * std::sqrt(pi) * std::tgamma((n + 1) / 2) / std::tgamma(n / 2 + 1); };
    all_give("init y = 0\ny' = sin(t)^16\ntime 0 .. 10*pi", "y", area(16));
    all_give("param n = 300\ninit y = 0\ny' = abs(sin(t))^n\ntime 0 .. 10*pi", "y", area(300));
    all_give("init y = 0\ny' = max(0, sin(t))^300\ntime 0 .. 10*pi", "y", area(300) / 2);
}

TEST_CASE("a particle from afar does not tunnel through a barrier") {
    all_give("init x = -1000, x' = 1\nx'' = 20*x*exp(-x^2)\ntime 0 .. 2000", "x'", -1);
    all_give("param m = 2\ninit x = -3000, p = 1\nx' = p/m\np' = 20*tanh(x)/cosh(x)^2\ntime 0 .. 2e4", "p", -1);
}

TEST_CASE("a quotient that is a sign has no 0/0") {
    all_give("init y = 0\ny' = (t - 1)/abs(t - 1)\ntime 0 .. 3", "y", 1);
    all_give("init y = 0\ny' = 2*sqrt((t - 1)^2)/(1 - t)\ntime 0 .. 3", "y", -2);
    all_give("param mu = 1\ninit v = 1\nv' = -mu*v/abs(v) - 3\ntime 0 .. 1", "v", -1.5);
}

TEST_CASE("a population comes back from far below any usual atol") {
    // The low point is exp(-72).
    all_give("init x = 1\nx' = (t - 12)*x\ntime 0 .. 24", "x", 1, 1e-3);
}

TEST_CASE("jumps and corners are located") {
    all_give("init y = 0\ny' = floor(t)\ntime 0 .. 10.5", "y", 50, 1e-7);
    all_give("init y = 0\ny' = ceil(t)\ntime 10.5 .. 0", "y", -60.5, 1e-7);
    all_give("init y = 0\ny' = mod(t, 2)\ntime 0 .. 9", "y", 8.5, 1e-6);
    all_give("init y = 0\ny' = abs(sin(t))\ntime 0 .. 4*pi", "y", 8);
    all_give("init y = 0\ny' = sign(cos(t))\ntime 0 .. 2", "y", std::numbers::pi - 2, 1e-7);
    all_give("init y = 1\ny' = min(y, 2)\ntime 0 .. 3", "y", 2 + 2 * (3 - std::numbers::ln2));
    all_give("init y = 0\ny' = sqrt((t - 1)^2)\ntime 0 .. 3", "y", 2.5);
}

TEST_CASE("a derivative that does not exist ends no run") {
    all_give("init y = 0\ny' = sqrt(t)\ntime 0 .. 4", "y", 16.0 / 3);
    all_give("init x = 0, y = 0\nx' = 1\ny' = x^1.5\ntime 0 .. 4", "y", 12.8);
    all_give("init u = 0, v = 0\nu' = -hypot(u, v)*u\nv' = 1 - hypot(u, v)*v\ntime 0 .. 2", "v", std::tanh(2));
    all_give("init h = 1\nh' = -sqrt(max(h, 0))\noutput left = 1 + h\ntime 0 .. 3", "left", 1);
}

TEST_CASE("a nonnegative state rests at zero, and leaves it when its rate turns") {
    // x = 1/2 − t + t²/4 until it meets 0; from t = 2 it is (t − 2)²/4.
    const odec::Model model = odec::compile("init x = 0.5\nnonnegative x\nx' = t/2 - 1\ntime 0 .. 4");
    for (const std::string& method : engines) {
        INFO(method);
        const odec::Solution solution = solved(model, {.method = method});
        CHECK(std::ranges::min(solution.values) == 0);
        CHECK(last(solution, "x") == near(1, 1e-6));
    }
}

TEST_CASE("stiff engines follow the slow solution with few steps") {
    const odec::Model model = odec::compile("init y = 0\ny' = -1e6*(y - sin(t)) + cos(t)\ntime 0 .. 10");
    for (const std::string method : {"auto", "bdf", "bdf4", "lil2", "lil4", "tdmm2", "tdhlm1"}) {
        INFO(method);
        const odec::Solution solution = solved(model, {.method = method, .rtol = 1e-6, .atol = 1e-6});
        CHECK(solution.stats.steps < 2000);
        double error = 0;
        for (std::size_t i = 0; i < solution.size(); ++i)
            error = std::max(error, std::abs(solution.row(i)[1] - std::sin(solution.row(i)[0])));
        CHECK(error < 2e-5);
    }
}

TEST_CASE("a substrate runs out, and does not leap over the pole of its rate law") {
    const odec::Model model =
        odec::compile("param K = 1\ninit s = 1, p = 0\ns' = -s/(K + s)\np' = s/(K + s)\ntime 0 .. 3");
    for (const std::string method : {"auto", "bdf", "lil2"}) {
        for (const double constant : {1e-3, 1e-7, 1e-12}) {
            for (const double tolerance : {1e-3, 1e-8}) {
                INFO(method, " ", constant, " ", tolerance);
                const auto solution =
                    solved(model, {.method = method, .rtol = tolerance, .atol = tolerance, .set = {{"K", constant}}});
                CHECK(last(solution, "p") == near(1, 10 * tolerance));
                CHECK(solution.warnings.empty());
            }
        }
    }
    // With the law switched off, s is free to pass.
    CHECK(last("param V = 0\ninit s = 1\ns' = -1 - V*s/(1 + s)\ntime -2 .. 3", "s") == near(-4, 1e-12));
}

TEST_CASE("populations that die out do not hold up a stiff engine") {
    // Of these rivals only the last survives, at its capacity.
    const odec::Model model = odec::compile(R"(
        const N = 6
        init x[i] = 0.1, r[i] = 0 for i in 1..N
        x[i]' = x[i]*(i - sum(r[j] for j in 1..N)) for i in 1..N
        r[i]' = 1e5*(x[i] - r[i]) + 10*(r[mod(i, N) + 1] - r[i]) for i in 1..N
        time 0 .. 300)");
    for (const std::string method : {"auto", "bdf", "tdmm2"}) {
        INFO(method);
        CHECK(last(solved(model, {.method = method, .max_steps = 20'000}), "x[6]") == near(6, 1e-7));
    }
}

TEST_CASE("auto switches both ways") {
    const odec::Solution solution = solved(odec::compile(R"(
        let k = 1e6*exp(-(t - 20)^2/4)
        init y = 0, x = 1, x' = 0
        y' = -k*(y - sin(t)) + cos(t)
        x'' = -x
        time 0 .. 400)"));
    CHECK(solution.stats.engine_switches >= 2);
    CHECK(solution.stats.steps < 2500);  // Either engine alone takes several times as many.
    CHECK(last(solution, "y") == near(std::sin(400), 1e-5));
    CHECK(last(solution, "x") == near(std::cos(400), 1e-5));
}

TEST_CASE("an empty span gives the start") {
    for (const std::string& method : engines) {
        CHECK(solved(manufactured(), {.method = method, .to = 0}).values == std::vector<double>{0, 2, 1});
    }
}

TEST_CASE("a stiff TDHLM step never leaves for a root whose off-step point is far from it") {
    const odec::Model model = odec::compile_file(ODEC_SOURCE_DIR "/models/robertson.ode");
    int solved_runs = 0;
    for (const std::string method : {"tdhlm2", "tdhlm3", "tdhlm4", "tdhlm5"}) {
        for (const double step : {0.05, 0.08, 0.1, 0.2, 0.4}) {
            INFO(method, " ", step);
            const odec::Solution solution =
                model.solve({.method = method, .step = step, .to = 40, .rows = odec::Rows::final()});
            if (!solution.ok()) continue;
            ++solved_runs;
            // The value of Hairer and Wanner's test set.
            CHECK(last(solution, "a") == near(0.7158270687, 1e-4));
        }
    }
    CHECK(solved_runs >= 10);
}

TEST_CASE("a slope that overflows before f does holds no state still") {
    // The sigmoid is 0 to within 1e-300, and its derivative's numerator overflows between −0.3945 and −0.3987.
    const odec::Model model = odec::compile("init x = -0.396\nx' = -0.3 - 1/(1 + exp(-1780*x))\ntime 0 .. 1");
    for (const std::string method : {"rodas5p", "bdf", "lil4", "tdhlm2", "tdmm2"})
        CHECK_MESSAGE(last(solved(model, {.method = method}), "x") == near(-0.696, 1e-6), method);
    for (const std::string method : {"bdf2", "lil4", "am3", "tdhlm2", "tdmm2", "rodas5p"}) {
        const odec::Solution solution = model.solve({.method = method, .step = 1e-4});
        INFO(method, " ", solution.message);
        CHECK((!solution.ok() || last(solution, "x") == near(-0.696, 1e-6)));
    }
}

}  // namespace
