// Scheduled and delayed events, against closed forms.
#include "tests/support.hpp"

namespace {

using namespace testing;
using doctest::Contains;

/// Of a state that counts by events alone.
double count(const std::string& events, const odec::Options& options = {}) {
    return last("init n = 0, x = 0\nn' = 0\nx' = 1\n" + events, "n", options);
}

TEST_CASE("every engine takes its doses") {
    const odec::Model model =
        odec::compile("init A = 0\nA' = -A/4\nevery 1.5: A = A + 2\nat 4.2, 0.3: A = A + 1\ntime 0 .. 5");
    double expected = std::exp(-0.8 / 4) + std::exp(-4.7 / 4);
    for (const double dose : {0.0, 1.5, 3.0, 4.5}) expected += 2 * std::exp((dose - 5) / 4);
    for (const std::string& method : engines) {
        INFO(method);
        CHECK(last(solved(model, {.method = method}), "A") == near(expected, 1e-6));
        CHECK(last(solved(model, {.method = method, .step = 0.04}), "A") == near(expected, 1e-6));
    }
}

TEST_CASE("a schedule includes both ends, whatever the rounding") {
    CHECK(count("every 0.1: n = n + 1\ntime 0 .. 0.3") == 4);
    CHECK(count("every 1/3: n = n + 1\ntime 0 .. 1000") == 3001);
    CHECK(count("every 0.1 from 2 to 9: n = n + 1") == 71);
    CHECK(count("every 2 from -3: n = n + 1") == 5);
    CHECK(count("every 2 to 5: n = n + 1\ntime 1 .. 20") == 3);
    CHECK(count("every 1 from 20: n = n + 1") == 0);
    CHECK(count("at -1, 0, 1, 1, 10, 11: n = n + 1") == 4);
    CHECK(count("at 0.1 + 0.2: n = n + 1\ntime 0 .. 0.3") == 1);
}

TEST_CASE("a row sees the events of its time, also at the start") {
    const auto model = odec::compile("init n = 0\nn' = 0\nevery 0.1: n = n + 1\ntime 0 .. 2");
    for (const auto step : {std::optional<double>(), std::optional(0.05), std::optional(0.03)}) {
        const odec::Solution solution = solved(model, {.step = step, .rows = odec::Rows::every(0.1)});
        REQUIRE(solution.size() == 21);
        for (std::size_t i = 0; i < solution.size(); ++i) CHECK(solution.row(i)[1] == static_cast<double>(i + 1));
    }
    const odec::Solution stopped = solved(odec::compile("init x = 1\nx' = 1\nat 0: x = 5, stop"));
    CHECK(stopped.status == odec::Status::Stopped);
    CHECK(stopped.values == std::vector{0.0, 5.0});
}

TEST_CASE("events of one instant fire in the order of the file") {
    CHECK(count("at 1: n = n + 1\nwhen t >= 1: n = 10*n\nevery 20 from 1: n = n + 2") == 12);
    CHECK(count("when t >= 1: n = n + 1\nat 1: n = 10*n") == 10);
    CHECK(count("at 1: n = 1\nwhen n > 0.5: n = 7") == 7);
}

TEST_CASE("a schedule runs backward") {
    CHECK(count("every 2: n = n + t\ntime 5 .. 0") == 9);
    CHECK(count("every 2 from 0: n = n + t\nat 1, 7: n = n + 100\ntime 5 .. 0") == 106);
}

TEST_CASE("times follow their parameters, also when a host sets them") {
    const auto model = odec::compile("param p = 2\ninit n = 0\nn' = 0\nevery p: n = n + 1\nat 4*p: n = n + 100");
    CHECK(last(solved(model, {.set = {{"p", 5}}}), "n") == 3);
    odec::Integrator run(model);
    run.advance_to(4);
    CHECK(run.get("n") == 3);
    run.set("p", 3);
    run.advance_to(12);
    CHECK(run.get("n") == 106);
}

TEST_CASE("many doses are ordinary input, as one schedule or as many") {
    const double expected = (1 - std::exp(-100.0)) / (1 - std::exp(-0.005));
    for (const char* doses : {"every 1 from 1: A = A + 1", "at T[i]: A = A + 1 for i in 1..20000"}) {
        const auto model = odec::compile(
            std::string("param T[i] = i for i in 1..20000\ninit A = 0\nA' = -A/200\ntime 0 .. 20000\n") + doses);
        const odec::Solution solution = solved(model, {.rows = odec::Rows::final()});
        CHECK(last(solution, "A") == near(expected, 1e-8));
        CHECK(solution.stats.events == 20000);
        CHECK(solution.stats.steps < 45000);
    }
}

TEST_CASE("a delayed event brings the values of its firing") {
    CHECK(count("when x > 2 after 3: n = x") == near(2, 1e-12));
    CHECK(count("when x > 2 after x*4.5: n = 1") == 0);
    CHECK(count("when x > 2 after 0: n = x") == near(2, 1e-12));
    // Several wait at once. The last to arrive fired at t = 6.25.
    CHECK(count("when mod(t, 1) > 0.25 after 3.5: n = t") == near(6.25, 1e-12));
    CHECK(solved(odec::compile("init x = 0\nx' = 1\nwhen x > 1 after 2.5: stop")).time == near(3.5, 1e-12));
}

TEST_CASE("a bad schedule is refused with its cause") {
    const std::string model = "param p = 0\ninit x = 0\nx' = 1\n";
    CHECK(complaint(model + "every 0: x = 0").c_str() == Contains("4:7: error: a period must be positive"));
    CHECK(complaint(model + "every p: x = 0").c_str() == Contains("period of the event on line 4"));
    CHECK(complaint(model + "every 1e-300 from 1: x = 0").c_str() == Contains("too short"));
    CHECK(complaint(model + "at x: x = 0").c_str() == Contains("cannot depend on a state"));
    CHECK(complaint(model + "at 1/p: x = 0").c_str() == Contains("not finite"));
    CHECK(complaint(model + "param q = 2*p\nat q: p = p + 1").c_str() == Contains("an event changes 'q'"));
    CHECK(complaint(model + "when x > 1 after -1: x = 0").c_str() == Contains("before it fires"));
    CHECK(complaint(model + "when x > 1 after -x: x = 0").c_str() == Contains("0 or more"));
    CHECK(complaint(model + "when x > 1 after 0: x = 1").c_str() == Contains("pile up"));
}

TEST_CASE("the new words are still ordinary names") {
    CHECK(last(R"(
        param after = 1, from = 2, to = 3, delay = 4, uniform = 5
        func normal(a, b) = a*b
        at(0) = 0; next(0) = 0; noise(0) = 0; table(0) = 0; history(0) = 0; unknown(0) = 0; every(0) = 0; sin(0) = 0
        at' = after; next' = from; noise' = to; table' = delay; history' = uniform; unknown' = normal(2, 3); every' = 7
        sin' = sin(0)
        when at > after: every = every + from
        output all = at + next + noise + table + history + unknown + every + sin
        time 0 .. 2)",
               "all") == near(58, 1e-12));
}

}  // namespace
