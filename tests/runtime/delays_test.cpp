// Delay equations, against closed forms and the method of steps.
#include "tests/support.hpp"

namespace {

using namespace testing;
using doctest::Contains;

std::vector<std::string> engines_for_delays() {
    std::vector<std::string> names = engines;
    std::erase(names, "taylor");
    return names;
}

/// y′ = −y(t − lag) from a history of 1: Σ (−1)ᵏ (t − (k − 1) lag)ᵏ / k!.
double by_steps(double t, double lag) {
    double sum = 1;
    for (int k = 1; t > (k - 1) * lag && k < 60; ++k) sum += std::pow(-(t - (k - 1) * lag), k) / std::tgamma(k + 1);
    return sum;
}

TEST_CASE("many cells, each with a delay of its own") {
    constexpr int cells = 300;
    // A history is taken to end in a jump.
    std::string start;
    SUBCASE("from rest") { start = "init"; }
    SUBCASE("from a history") { start = "history"; }
    const std::string text = start + R"( y[i] = 1 for i in 1..300
        y[i]' = -y[i](t - (1 - sin(i)^2/2)) for i in 1..300
        time 0 .. 3)";
    const odec::Solution solution = solved(odec::compile(text), {.rows = odec::Rows::final()});
    for (int i = 1; i <= cells; ++i) {
        const double exact = by_steps(3, 1 - std::pow(std::sin(i), 2) / 2);
        CHECK(std::abs(solution.row(0)[static_cast<std::size_t>(i)] - exact) < 1e-6);
    }
    // The short steps among the first kinks are no detail that later steps must follow.
    CHECK(solution.stats.steps < 4 * cells);
}

TEST_CASE("every engine solves a delay, from far longer than its step to none") {
    const odec::Model model = odec::compile("param lag = 1\ninit y = 1\ny' = -y(t - lag)\ntime 0 .. 4");
    for (const std::string& method : engines_for_delays()) {
        for (const double lag : {7.0, 1.0, 0.1, 0.01, 1e-6, 0.0}) {
            INFO(method, " at ", lag);
            const odec::Solution solution = solved(model, {.method = method, .set = {{"lag", lag}}});
            CHECK(std::abs(last(solution, "y") - by_steps(4, lag)) < 1e-6);
            CHECK(solution.stats.steps < 6000);
        }
    }
    CHECK(complaint("init y = 1\ny' = -y(t - 1)", {.method = "taylor"}).c_str() == Contains("cannot expand a delay"));
}

TEST_CASE("LIL, ESIMM and TDHLM keep their order at a fixed step") {
    const odec::Model smooth = odec::compile(R"(
        param lag = 1
        history y = sin(t)
        y' = cos(t) - (y - sin(t))/2 + (y(t - lag)^2 - sin(t - lag)^2)/3
        time 0 .. 6)");
    for (const auto& [method, order] : {std::pair{"lil4", 4}, {"esimm4", 4}, {"tdhlm2", 5}, {"tdmm2", 5}, {"rk4", 4}}) {
        for (const double lag : {1.03, 0.004}) {
            INFO(std::string(method), " at ", lag);
            const auto error = [&](double step) {
                const odec::Solution solution = solved(smooth, {.method = method, .step = step, .set = {{"lag", lag}}});
                double worst = 0;
                for (std::size_t i = 0; i < solution.size(); ++i)
                    worst = std::max(worst, std::abs(solution.row(i)[1] - std::sin(solution.row(i)[0])));
                return worst;
            };
            CHECK(std::log2(error(0.04) / error(0.02)) > order - 0.5);
        }
    }
}

TEST_CASE("a jump comes round again") {
    // The history differs from the initial value, and an event doubles y at 0.5.
    const odec::Model model = odec::compile(R"(
        history y = 5
        init y = 1, z = 0, w = 0
        y' = 0
        z' = y(t - 1)
        w' = z(t - 1)
        at 0.5: y = 2*y
        output seen = y(t - 1)
        time 0 .. 3)");
    for (const std::string& method : engines_for_delays()) {
        INFO(method);
        const odec::Solution solution = solved(model, {.method = method, .rows = odec::Rows::at({0.9, 1, 1.5, 3})});
        CHECK(last(solution, "z") == near(8.5, 1e-8));
        CHECK(last(solution, "w") == near(2.5 + 2.625 + 3, 1e-7));
        CHECK(std::vector{solution.row(0)[4], solution.row(1)[4], solution.row(2)[4]} == std::vector{5.0, 1.0, 2.0});
    }
}

TEST_CASE("delays may vary, vanish and read the state") {
    for (const char* method : {"auto", "bdf", "lil4", "rodas5p"}) {
        INFO(std::string(method));
        // The pantograph, whose series is Σ (−t)ᵏ 2^(−k(k−1)/2) / k!.
        double series = 0;
        for (int k = 0; k < 30; ++k) series += std::pow(-3, k) * std::exp2(-k * (k - 1) / 2.0) / std::tgamma(k + 1);
        CHECK(last("init y = 1\ny' = -y(t/2)\ntime 0 .. 3", "y", {.method = method}) == near(series, 1e-5));
        // These have the solution sin t. The first delay runs backward at times, and vanishes twice.
        for (const std::string time : {"t - 2*sin(t)^2", "t - y^2", "t - 1 - y(t - 1)^2"}) {
            const std::string exact = time == "t - y^2" ? "t - sin(t)^2"
                                      : time[4] == '1'  ? "t - 1 - sin(t - 1)^2"
                                                        : time;
            CHECK(last("history y = sin(t)\ny' = cos(t) + sin(" + exact + ") - y(" + time + ")\ntime 0 .. 7", "y",
                       {.method = method}) == near(std::sin(7), 1e-5));
        }
    }
}

TEST_CASE("a stiff term may itself be delayed by a trifle") {
    const odec::Solution solution =
        solved(odec::compile("history y = sin(t)\ny' = cos(t) - 1e5*(y(t - 1e-7) - sin(t - 1e-7))"));
    CHECK(last(solution, "y") == near(std::sin(10), 1e-6));
    CHECK(solution.stats.steps < 2000);
}

TEST_CASE("a pulse in the past or in the history is not stepped over") {
    const double area = 0.01 * std::sqrt(std::acos(-1));
    for (const char* method : {"auto", "bdf", "lil4"}) {
        INFO(std::string(method));
        CHECK(last("init x = 0, a = 0\nx' = -2e4*(t - 20)*exp(-((t - 20)/0.01)^2)\na' = x(t - 100)\ntime 0 .. 200", "a",
                   {.method = method, .atol = 1e-12}) == near(area, 1e-2));
        CHECK(last("history x = exp(-((t + 20)/0.01)^2) + (-70 < t < -69.99)\ninit a = 0\nx' = 0\na' = x(t - "
                   "100)\ntime 0 .. 200",
                   "a", {.method = method}) == near(area + 0.01, 1e-5));
    }
}

TEST_CASE("any expression can be delayed") {
    const odec::Solution solution = solved(odec::compile(R"(
        param k = 1, twice = 2*k
        let u[0] = 3
        init u[i] = 0 for i in 1..2
        u[i]' = u[i-1](t - 1) for i in 1..2
        history x = cos(t), x' = -sin(t)
        x'' = -x
        init early = x(t - 1)
        early' = 0
        at 2: k = 5
        output a = delay(twice*t, 1.5), b = delay(x(t - 1)^2, 2.5), c = x'(t - 2), d = delay(x'', 1)
        time 0 .. 3)"));
    CHECK(last(solution, "u[2]") == near(6, 1e-8));
    CHECK(last(solution, "early") == near(std::cos(1), 1e-12));
    CHECK(last(solution, "a") == 3);
    CHECK(last(solution, "b") == near(std::pow(std::cos(0.5), 2), 1e-8));
    CHECK(last(solution, "c") == near(-std::sin(1), 1e-7));
    CHECK(last(solution, "d") == near(-std::cos(2), 1e-7));
}

TEST_CASE("conditions and events read the past") {
    // A relay with a delay of 1 swings between ±1, with a period of 4.
    CHECK(last("init x = 0.5\nx' = -sign(x(t - 1))\ntime 0 .. 41", "x") == near(-0.5, 1e-9));
    CHECK(last("init x = 0, y = 0\nx' = 1\ny' = 0\nwhen x(t - 2) > 1: y = x(t - 0.5)", "y") == near(2.5, 1e-10));
}

TEST_CASE("the history follows the initial value that a run sets, and no run sees the last one's past") {
    odec::Integrator run(odec::compile("init y = 1\ny' = -y(t - 1)"));
    for (const double start : {1.0, 3.0, 1.0}) {
        run.reset({{"y", start}});
        run.advance_to(2.5);
        CHECK(run.get("y") == near(start * by_steps(2.5, 1), 1e-8));
    }
    CHECK(!run.advance_to(1));
}

TEST_CASE("a long run forgets its past, and says so if it is needed after all") {
    const std::string model = "history y = sin(t)\ny' = cos(t) - y(t - 1) + sin(t - 1)\ntime 0 .. 400\n";
    CHECK(last(model, "y", {.method = "rk4", .step = 0.01, .rows = odec::Rows::final()}) == near(std::sin(400), 1e-7));
    const odec::Options options{.method = "rk4", .step = 0.01, .rows = odec::Rows::final()};
    CHECK(complaint(model + "output z = y(if(t < 399, t, 1))", options).c_str() == Contains("no longer kept"));
    CHECK(last(model + "output z = y(t - 399)", "z", options) == near(std::sin(1), 1e-7));
}

TEST_CASE("a bad delay is refused with its cause") {
    CHECK(complaint("init y = 1\ny' = -y(t + 1)").c_str() == Contains("the delay on line 2 looks ahead"));
    CHECK(complaint("init y = 1\ny' = -delay(y, 3 - t)").c_str() == Contains("looks ahead"));
    CHECK(complaint("init y = 0.1\ny' = y(1 - y)").c_str() ==
          Contains("2:6: error: this reads the state at the time 0.9"));
    CHECK(odec::compile("init y = 2\ny' = y(1 - y)").warnings().at(0).message.c_str() ==
          Contains("multiplication needs '*'"));
    CHECK(complaint("param k[i] = 1 for i in 1..2\ninit y = 1\ny' = k[1](1 - y)").c_str() ==
          Contains("multiplication needs '*'"));
    CHECK(complaint("init y = 1\ny' = -y(t - 1)\ntime 1 .. 0").c_str() == Contains("cannot run backward"));
    CHECK(complaint("history y = y\ny' = -y(t - 1)").c_str() == Contains("no state"));
    CHECK(complaint("init y = 1\ny' = y'(t - 1)").c_str() == Contains("cycle"));
    CHECK_THROWS_WITH(odec::Equations(odec::compile("init y = 1\ny' = -y(t - 1)")), Contains("a model with delays"));
}

}  // namespace
