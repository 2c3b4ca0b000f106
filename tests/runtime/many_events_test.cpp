// Models with many switches take other paths: the screen, the pairs of low order, and searches in vectors.
#include <fmt/format.h>

#include <functional>

#include "runtime/formulas/embedded_pairs.hpp"
#include "runtime/numerics/search.hpp"
#include "runtime/stepping/kink_policy.hpp"
#include "tests/support.hpp"

namespace {

using namespace testing;
using namespace odec::runtime;

// Not a whole number of quads.
constexpr int event_count = 67;

odec::Solution run(const std::string& text, odec::Options options = {}, int size = event_count) {
    options.rows = odec::Rows::final();
    odec::Solution solution = solved(odec::compile(fmt::format("const N = {}\n{}", size, text)), options);
    CHECK(solution.warnings.empty());
    return solution;
}

/// Of `name[i]` at the end.
double worst_error(const odec::Solution& solution, const std::string& name, const std::function<double(double)>& exact,
                   int size = event_count) {
    double worst = 0;
    for (int i = 1; i <= size; ++i)
        worst = std::max(worst, std::abs(last(solution, fmt::format("{}[{}]", name, i)) - exact(i)));
    return worst;
}

/// Leaky neurons that count their spikes and keep the time of the last.
std::string neurons(const std::string& condition) {
    return R"(init v[i] = 0, n[i] = 0, fired[i] = 0 for i in 1..N
        v[i]' = 1.2 + i/N - v[i] for i in 1..N
        n[i]' = 0 for i in 1..N
        fired[i]' = 0 for i in 1..N
        time 0 .. 5
        when )" +
           condition + ": v[i] = 0, n[i] = n[i] + 1, fired[i] = t for i in 1..N";
}

TEST_CASE("many neurons fire as often as they should, and when") {
    const auto period = [](double i) { return std::log((1.2 + i / event_count) / (0.2 + i / event_count)); };
    const auto spikes = [&](double i) { return std::floor(5 / period(i)); };
    for (const std::string condition : {"v[i] > 1", "3 - 2*v[i] <= 1", "exp(v[i]) > exp(1)"}) {
        for (const odec::Options& options :
             {odec::Options{}, {.method = "dop853"}, {.method = "bdf"}, {.method = "rk4", .step = 0.01}}) {
            INFO(condition, " by ", options.method.value_or("auto"));
            const odec::Solution solution = run(neurons(condition), options);
            CHECK(worst_error(solution, "n", spikes) == 0);
            CHECK(worst_error(solution, "fired", [&](double i) { return spikes(i) * period(i); }) < 2e-5);
        }
    }
}

TEST_CASE("where events are close, each costs one short step") {
    const int size = 400;
    const odec::Solution solution = run(neurons("v[i] > 1"), {.rtol = 1e-7, .atol = 1e-7}, size);
    CHECK(solution.stats.steps < 1.25 * static_cast<double>(solution.stats.events));
    CHECK(solution.stats.rhs_evals < 6 * solution.stats.events);
    const auto voltage = [&](double i) {
        const double drive = 1.2 + i / size;
        return drive * -std::expm1(-std::fmod(5, std::log(drive / (drive - 1))));
    };
    CHECK(worst_error(solution, "v", voltage, size) < 1e-6);
}

TEST_CASE("quadratic neurons fire on time") {
    const odec::Solution solution = run(R"(init v[i] = -20, fired[i] = 0 for i in 1..N
        v[i]' = v[i]^2 + (1 + i/N)^2 for i in 1..N
        fired[i]' = 0 for i in 1..N
        when v[i] >= 20: v[i] = -20, fired[i] = t for i in 1..N
        time 0 .. 10)");
    CHECK(worst_error(solution, "fired", [](double i) {
              const double period = 2 * std::atan(20 / (1 + i / event_count)) / (1 + i / event_count);
              return std::floor(10 / period) * period;
          }) < 1e-6);
}

TEST_CASE("a brief excursion past one of many thresholds is found, and a near miss is not") {
    // x[i] peaks at 1. The odd thresholds are just below that, and the even ones just above.
    const odec::Solution solution = run(R"(init x[i] = -cos(i/N), y[i] = sin(i/N), n[i] = 0 for i in 1..N
        x[i]' = y[i] for i in 1..N
        y[i]' = -x[i] for i in 1..N
        n[i]' = 0 for i in 1..N
        when x[i] > 1 + 1e-6*(1 - 2*mod(i, 2)): n[i] = n[i] + 1 for i in 1..N
        time 0 .. 6*pi)");
    CHECK(worst_error(solution, "n", [](double i) { return 3 * std::fmod(i, 2); }) == 0);
}

TEST_CASE("many events at one instant, or with no effect, fire once each") {
    const std::string ramps = "init x[i] = 0 for i in 1..N\nx[i]' = 1 for i in 1..N\ntime 0 .. 3.5\n";
    const odec::Solution together = run(ramps + "when x[i] > 1: x[i] = 0 for i in 1..N");
    CHECK(together.stats.events == 3 * event_count);
    CHECK(worst_error(together, "x", [](double) { return 0.5; }) < 1e-10);
    // The jump leaves the function where it was, but for rounding.
    const odec::Solution carried = run(R"(init x[i] = -i/N, y[i] = 0 for i in 1..N
        x[i]' = 1 for i in 1..N
        y[i]' = 0.3 for i in 1..N
        when x[i] > y[i]: x[i] = x[i] + 1e3/7, y[i] = y[i] + 1e3/7 for i in 1..N
        time 0 .. 2)");
    CHECK(carried.stats.events == event_count);
}

TEST_CASE("events of one instant see the parameters that those before have set, and what follows them") {
    const std::string text = R"(
        param k[i] = 0 for i in 1..N
        let twice[0] = 1
        param twice[i] = 2*k[i] for i in 1..N
        init x[i] = 0, clock[i] = 0 for i in 1..N
        clock[i]' = 1 for i in 1..N
        x[i]' = twice[i] for i in 1..N
        time 0 .. 2
    )";
    const auto chained = run(text + "when clock[i] > 1: k[i] = twice[i-1]/2 + 1 for i in 1..N");
    CHECK(worst_error(chained, "x", [](double i) { return 2 * i + 1; }) < 1e-9);
    const auto apart = run(text + "when clock[i] > 1: k[i] = i for i in 1..N");
    CHECK(worst_error(apart, "x", [](double i) { return 2 * i; }) < 1e-9);
}

TEST_CASE("many balls bounce") {
    const odec::Solution solution = run(R"(init y[i] = 1 + i/N, v[i] = 0 for i in 1..N
        y[i]' = v[i] for i in 1..N
        v[i]' = -2 for i in 1..N
        when y[i] < 0: v[i] = -v[i] for i in 1..N
        time 0 .. 10)");
    CHECK(worst_error(solution, "y", [](double i) {
              const double height = 1 + i / event_count;
              return height - std::pow(std::remainder(10, 2 * std::sqrt(height)), 2);
          }) < 1e-9);
}

TEST_CASE("many jumps of f, in the states and in time, stiff or not") {
    for (const double rate : {1.0, 1e5}) {
        INFO("rate ", rate);
        const std::string follower =
            fmt::format("init x[i] = 0, y[i] = 0 for i in 1..N\ny[i]' = {}*(x[i] - y[i]) for i in 1..N\n", rate);
        const odec::Solution timed = run(follower + "x[i]' = heav(t - i/N) - x[i] for i in 1..N\ntime 0 .. 2");
        CHECK(worst_error(timed, "x", [](double i) { return -std::expm1(i / event_count - 2); }) < 1e-6);
        const odec::Solution crossed =
            run(follower + "x[i]' = if(x[i] < 0.8*i/N, 1, 2) - x[i] for i in 1..N\ntime 0 .. 2");
        CHECK(worst_error(crossed, "x", [](double i) {
                  const double level = 0.8 * i / event_count;
                  return 2 - (2 - level) / (1 - level) * std::exp(-2);
              }) < 2e-6);
    }
}

TEST_CASE("many switches backward in time") {
    const odec::Solution solution =
        run("init x[i] = 0 for i in 1..N\nx[i]' = if(x[i] > -i/N, 1, 3) for i in 1..N\ntime 0 .. -2");
    CHECK(worst_error(solution, "x", [](double i) { return 2 * i / event_count - 6; }) < 1e-10);
}

TEST_CASE("kinks that are left to error control get steps of low order") {
    const int size = 300;
    const std::string text = R"(init x[i] = cos(i), y[i] = -sin(i), z[i] = 0 for i in 1..N
        x[i]' = y[i] for i in 1..N
        y[i]' = -x[i] for i in 1..N
        z[i]' = abs(x[i]) for i in 1..N
        time 0 .. pi)";
    const odec::Solution solution = run(text, {}, size);
    CHECK(worst_error(solution, "z", [](double) { return 2; }, size) < 5e-6);
    CHECK(solution.stats.rhs_evals < 0.7 * static_cast<double>(run(text, {.method = "dop853"}, size).stats.rhs_evals));
}

TEST_CASE("the pairs have their orders") {
    const auto moment = [](const EmbeddedPair& pair, const EmbeddedPair::Row& weights, int power) {
        double sum = 0;
        for (int j = 0; j < pair.stages; ++j) sum += weights.at(j) * std::pow(pair.c.at(j), power);
        return sum;
    };
    for (const EmbeddedPair& pair : {bogacki_shampine, dormand_prince}) {
        for (int j = 0; j < pair.stages; ++j) CHECK(std::abs(moment(pair, pair.a.at(j), 0) - pair.c.at(j)) < 1e-14);
        for (int k = 0; k <= pair.estimate_order; ++k)
            CHECK(moment(pair, pair.a.at(pair.stages - 1), k) == near(1.0 / (k + 1), 1e-14));
        for (int k = 0; k < pair.estimate_order; ++k) CHECK(std::abs(moment(pair, pair.error, k)) < 1e-15);
    }
    // Hermite's cubic misses t⁴/4 by a quarter of s²(1 − s)².
    for (int k = 0; k <= 3; ++k)
        CHECK(std::abs(moment(dormand_prince, dormand_prince.bulge, k) - (k == 3 ? 0.25 : 0)) < 1e-13);
}

TEST_CASE("the engine for restarts follows their costs") {
    RestartPolicy policy;
    const auto share_of = [&](RestartPolicy::Choice best, std::array<double, 3> costs) {
        int chosen = 0;
        for (int stretch = 0; stretch < 5000; ++stretch) {
            chosen += policy.choice() == best ? 1 : 0;
            policy.after_stretch(costs.at(policy.choice()));
        }
        return chosen / 5000.0;
    };
    CHECK(share_of(RestartPolicy::ThirdOrder, {20, 9, 5}) > 0.98);
    CHECK(share_of(RestartPolicy::FifthOrder, {40, 18, 60}) > 0.85);
    CHECK(share_of(RestartPolicy::Usual, {100, 300, 300}) > 0.9);
}

TEST_CASE("smooth steps are left to the usual engine") {
    KinkPolicy policy;
    policy.after_round(1000, 0.1);
    CHECK(policy.choice() == RestartPolicy::Usual);
    policy.after_round(1000, 0.5);
    CHECK(policy.choice() != RestartPolicy::Usual);
}

TEST_CASE("a search finds an element wherever it is") {
    const Vector zeros(event_count);
    for (std::size_t i = 0; i < event_count; ++i) {
        Vector other(event_count);
        other[i] = 1;
        const Differ differ{zeros.data(), other.data()};
        CHECK(find_next(0, event_count, differ) == i);
        CHECK(find_next(i + 1, event_count, differ) == event_count);
    }
}

}  // namespace
