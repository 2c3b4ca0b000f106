// Noise, random draws and maps, against closed forms. The seeds are fixed, and each bound is four standard errors or
// more.
#include "odec/sweep.hpp"
#include "tests/support.hpp"

namespace {

using namespace testing;
using doctest::Contains;

/// The last value of a column, in each of so many streams.
std::vector<double> ensemble(const odec::Model& model, const std::string& column, std::size_t runs,
                             const odec::Options& options = {}, std::size_t threads = 1) {
    std::vector<double> values;
    odec::Sweep(model, {odec::stream_setting}, {.threads = threads}, options)
        .run(
            runs, [](std::size_t run, std::span<double> stream) { stream[0] = static_cast<double>(run); },
            [&](const odec::SweepRun& run) {
                if (run.outcome.ok()) values.push_back(run.rows[model.column_index(column).value_or(0)]);
                return true;
            });
    REQUIRE(values.size() == runs);
    return values;
}

double mean(const std::vector<double>& values, int power = 1) {
    double sum = 0;
    for (const double value : values) sum += std::pow(value, power);
    return sum / static_cast<double>(values.size());
}

TEST_CASE("each scheme has its strong order") {
    // W is the noise's own path, of which the solution is a function (Kloeden and Platen, section 4.4).
    const odec::Model model = odec::compile(R"(
        noise w
        init x = 0.5, W = 0
        x' = x/2 + sqrt(1 + x^2)*(1 + w)
        W' = w
        output miss = abs(asinh(x) - asinh(0.5) - t - W)
        time 0 .. 1)");
    for (const auto& [method, order] : {std::pair{"euler", 0.5}, {"milstein", 1.0}, {"ito-taylor", 1.5}}) {
        INFO(std::string(method));
        const auto error = [&](double step) {
            return mean(ensemble(model, "miss", 600, {.method = method, .step = step}));
        };
        CHECK(std::abs(std::log2(error(1.0 / 64) / error(1.0 / 1024)) / 4 - order) < 0.15);
    }
}

TEST_CASE("each scheme has its weak order") {
    // The mean square of an Ornstein-Uhlenbeck process at rest is 1. Many uncoupled copies make the sample.
    const odec::Model model = odec::compile(R"(
        noise w[i] for i in 1..8
        init x[i] = 0 for i in 1..8
        init square = 0
        x[i]' = -x[i] + sqrt(2)*w[i] for i in 1..8
        square' = 0
        every 8 from 8: square = square + sum(x[i]^2 for i in 1..8)/8/2000
        time 0 .. 16000)");
    for (const auto& [method, order] : {std::pair{"euler", 1.0}, {"milstein", 1.0}, {"ito-taylor", 2.0}}) {
        INFO(std::string(method));
        const auto error = [&](double step) {
            return std::abs(mean(ensemble(model, "square", 48, {.method = method, .step = step})) - 1);
        };
        CHECK(std::abs(std::log2(error(0.8) / error(0.4)) - order) < 0.45);
    }
}

TEST_CASE("noise is read in Ito's sense, also where breakpoints part the steps") {
    // The mean stays 1. In Stratonovich's sense it would reach 1.13.
    const odec::Model model =
        odec::compile("noise w\ninit x = 1, n = 0\nx' = x*w/2\nn' = 0\nevery 0.03: n = n + 1\ntime 0 .. 1");
    const std::vector<double> values = ensemble(model, "x", 4000, {.step = 0.1});
    CHECK(mean(values) == near(1, 0.035));
    CHECK(mean(values, 2) == near(std::exp(0.25), 0.08));
}

TEST_CASE("noises are independent, and a shared one is shared") {
    const odec::Model model = odec::compile(
        "noise u, v\ninit a = 0, b = 0, c = 0\na' = u\nb' = v\nc' = 2*u\noutput product = a*b, gap = c - 2*a\ntime 0 "
        ".. 1");
    CHECK(std::abs(mean(ensemble(model, "product", 4000, {.step = 0.25}))) < 0.07);
    CHECK(mean(ensemble(model, "product", 4000, {.step = 0.25}), 2) == near(1, 0.2));
    CHECK(mean(ensemble(model, "gap", 10, {.step = 0.25}), 2) == 0);
}

TEST_CASE("a noisy neuron fires at the rate of its first passage") {
    // With drift 1 to a level of 1, a passage takes 1. Testing at the steps alone raises the level by 0.5826 σ √h
    // (Siegmund).
    const odec::Model model =
        odec::compile("noise w\ninit v = 0, n = 0\nv' = 1 + w/2\nn' = 0\nwhen v > 1: v = 0, n = n + 1\ntime 0 .. 1000");
    CHECK(mean(ensemble(model, "n", 32, {.step = 0.01})) == near(1000 / (1 + 0.5826 * 0.05), 0.013));
}

TEST_CASE("a run's numbers depend on its seed and stream alone") {
    const odec::Model model = odec::compile(
        "noise w\ninit v = uniform(0, 1)\nv' = 1 - v + w/2\nwhen v > 1: v = uniform(-1, 0)\nat 0.505: v = 0\ntime 0 .. "
        "20");
    const std::vector<double> values = ensemble(model, "v", 37, {.step = 0.01});
    CHECK(ensemble(model, "v", 37, {.step = 0.01}, 2) == values);
    for (const odec::Rows& rows : {odec::Rows::final(), odec::Rows::every_step(), odec::Rows::every(0.037)})
        CHECK(last(solved(model, {.step = 0.01, .set = {{odec::stream_setting, 36}}, .rows = rows}), "v") ==
              values[36]);
    CHECK(last(solved(model, {.step = 0.01}), "v") == values[0]);
    CHECK(last(solved(model, {.step = 0.01, .set = {{odec::seed_setting, 1}}}), "v") != values[0]);
    CHECK(last("init x = 1\nx' = 0", "x", {.set = {{odec::seed_setting, 1}}}) == 1);
    CHECK(model.parameters().empty());
}

TEST_CASE("a large noisy model needs no loop") {
    const odec::Model model = odec::compile(R"(
        const N = 3000
        noise w[i] for i in 1..N
        init x[i] = 0 for i in 1..N
        x[i]' = -x[i] + sqrt(2)*w[i] for i in 1..N
        output square = sum(x[i]^2 for i in 1..N)/N
        time 0 .. 5)");
    CHECK(last(solved(model, {.step = 0.02, .rows = odec::Rows::final()}), "square") == near(1, 0.12));
}

TEST_CASE("noise goes with delays, tables and states that stay nonnegative") {
    // The mean follows the equation without its noise, y′ = −y(t − 1), and is −1/2 at t = 2.
    const odec::Model model =
        odec::compile("noise w\ntable s = hold(0: 0, 0.5: 0.1)\ninit y = 1\ny' = -y(t - 1) + s(t)*w\ntime 0 .. 2");
    CHECK(mean(ensemble(model, "y", 400, {.step = 0.01})) == near(-0.5, 0.06));
    const odec::Solution roots =
        solved(odec::compile("noise w\ninit x = 0.1\nnonnegative x\nx' = 0.1 - x + sqrt(x)*w"), {.step = 0.01});
    CHECK(std::ranges::min(roots.values) == 0);
}

TEST_CASE("draws have their distributions, and each is its own") {
    const odec::Model model = odec::compile(R"(
        func gauss(s) = normal(0, s)
        param p = uniform(2, 4), q[i] = sum(gauss(1) for j in 1..4) for i in 1..2
        init x = normal(p, 0.5), y = 0
        x' = 0
        y' = 0
        every 1 from 1: y = y + uniform(-1, 1)
        output off = x - p, product = q[1]*q[2], drawn = p)");
    CHECK(mean(ensemble(model, "drawn", 4000)) == near(3, 0.013));
    CHECK(mean(ensemble(model, "off", 4000), 2) == near(0.25, 0.09));
    CHECK(mean(ensemble(model, "y", 4000), 2) == near(10.0 / 3, 0.09));
    CHECK(std::abs(mean(ensemble(model, "product", 4000))) < 0.26);
    CHECK(mean(ensemble(odec::compile("init x = 0\nnext x = x + normal(0, 1)"), "x", 4000), 2) == near(10, 0.09));
}

TEST_CASE("noise and draws are refused where they mean nothing") {
    const std::string start = "noise w\ninit x = 1, y = 1\n";
    const odec::Options step{.step = 0.1};
    CHECK(complaint(start + "y' = 0\nx' = w").c_str() == Contains("fixed step"));
    CHECK(complaint(start + "y' = 0\nx' = w^2", step).c_str() ==
          Contains("must enter linearly, and in the equation on line 4"));
    CHECK(complaint(start + "y' = 0\nx' = w > 0", step).c_str() == Contains("linearly"));
    CHECK(complaint(start + "y' = 0\nx' = w\noutput z = x'", step).c_str() == Contains("only an equation"));
    CHECK(complaint(start + "y' = 0\nx' = w", {.method = "rk4", .step = 0.1}).c_str() ==
          Contains("euler, milstein or ito-taylor"));
    CHECK(complaint(start + "noise v\nx' = w\ny' = x*v", {.method = "milstein", .step = 0.1}).c_str() ==
          Contains("commute"));
    CHECK(complaint(start + "noise v\nx' = x*(w + 2*v)\ny' = 0", {.method = "milstein", .step = 0.1}).empty());
    CHECK(complaint(start + "noise v\nx' = x*(w + 2*v)\ny' = 0", {.method = "ito-taylor", .step = 0.1}).c_str() ==
          Contains("strength"));
    CHECK(complaint(start + "y' = 0\nx' = x^3 + w", step).c_str() == Contains("next value of `x`"));
    CHECK(complaint("init x = 0\nx' = normal(0, 1)").c_str() == Contains("2:6: error: an equation"));
    CHECK(complaint("init x = 0\nx' = 1", {.set = {{odec::seed_setting, -1}}}).c_str() == Contains("whole number"));
}

TEST_CASE("a map reads its old values, its step and its past") {
    CHECK(last("init a = 0, b = 1\nnext a = b, b = a + b\ntime 0 .. 50", "a") == 12586269025);
    CHECK(last("init f = 1\nhistory f = 0\nnext f = f + f(t - 1)\ntime 1 .. 50", "f") == 12586269025);
    CHECK(last("init s = 0\nnext s = s + t\ntime 1 .. 10001", "s", {.rows = odec::Rows::final()}) == 50005000);
    CHECK(last("init n = 27, k = 0\nnext n = if(mod(n, 2) == 0, n/2, 3*n + 1), k = k + 1\nwhen n <= 1: stop\ntime 0 .. "
               "1000",
               "k", {.rows = odec::Rows::final()}) == 111);
}

TEST_CASE("a map's events are tested after each step") {
    const std::string counter = "init n = 0, k = 0\nnext n = n + 1, k = k\n";
    CHECK(last(counter + "when n == 5: k = k + t", "k") == 5);
    CHECK(last(counter + "when n == 4.5: k = k + t", "k") == 5);
    CHECK(last(counter + "when n > 2: n = 0, k = k + 1", "k", {.rows = odec::Rows::final()}) == 3);
    CHECK(last(counter + "when t > 3: k = k + t", "k") == 4);
    CHECK(last(counter + "at 2.5: k = k + t\nevery 4: k = k + 10", "k") == 33);
}

TEST_CASE("a map is refused what it does not have") {
    const std::string map = "init x = 2\nnext x = x^2\n";
    CHECK(complaint(map + "time 0 .. 20").c_str() == Contains("orbit escapes"));
    CHECK(complaint(map + "y' = 1").c_str() == Contains("3:1: error: a map has no differential equations"));
    CHECK(complaint(map + "time 0 .. 2.5").c_str() == Contains("whole numbers"));
    CHECK(complaint(map + "time 2 .. 0").c_str() == Contains("backward"));
    CHECK(complaint(map, {.method = "rk4"}).c_str() == Contains("its own steps"));
}

TEST_CASE("a step that is undefined names the state at fault, wherever it stands") {
    const std::string reader = "a' = sqrt(b)*w\n";
    const std::string falling = "b' = -1\n";
    const std::string idle = "c' = 1\n";
    for (const auto& equations : std::vector<std::array<std::string, 3>>{
             {reader, falling, idle}, {idle, reader, falling}, {falling, idle, reader}}) {
        const std::string text =
            "noise w\ninit a = 1, b = 1, c = 1\ntime 0 .. 3\n" + equations[0] + equations[1] + equations[2];
        CHECK(complaint(text, {.step = 0.75}).c_str() == Contains("That is due to `b` = -0.5."));
    }
}

}  // namespace
