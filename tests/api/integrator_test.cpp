#include "tests/support.hpp"

namespace {

using namespace testing;

const odec::Model& tank() {
    static const odec::Model model =
        odec::compile("param u = 0, k = 1\ninit x = 1\nx' = u - k*x\noutput flow = k*x\ntime 0 .. 1");
    return model;
}

TEST_CASE("stepping one at a time is the same run") {
    for (const std::string& method : engines) {
        INFO(method);
        odec::Integrator integrator(manufactured(), {.method = method});
        std::int64_t steps = 0;
        while (integrator.step()) ++steps;
        const odec::Solution whole = solved(manufactured(), {.method = method});
        CHECK(steps == whole.stats.steps);
        CHECK(integrator.time() == 2);
        CHECK(integrator.get("x") == last(whole, "x"));
    }
}

TEST_CASE("a controller changes its input between ticks, past the model's end") {
    for (const std::string& method : engines) {
        for (const std::optional<double> step : {std::optional<double>(), std::optional(0.007)}) {
            INFO(method, " ", step.value_or(0));
            odec::Integrator integrator(tank(), {.method = method, .step = step});
            double exact = 1;
            for (int tick = 1; tick <= 30; ++tick) {
                const double input = tick % 3;
                integrator.set("u", input);
                REQUIRE(integrator.advance_to(tick / 10.0));
                exact = input + (exact - input) * std::exp(-0.1);
            }
            CHECK(integrator.time() == 3);
            CHECK(integrator.get("flow") == near(exact, 2e-6));
        }
    }
}

TEST_CASE("an integrator can turn round, jump and start again") {
    odec::Integrator integrator(tank());
    REQUIRE(integrator.advance_to(1));
    REQUIRE(integrator.advance_to(0.25));
    CHECK(integrator.state()[0] == near(std::exp(-0.25), 1e-7));
    integrator.set("x", 5);
    REQUIRE(integrator.advance_to(1.25));
    CHECK(integrator.state()[0] == near(5 * std::exp(-1), 1e-7));

    integrator.reset({{"k", 2}});
    CHECK(integrator.finish([](std::span<const double>) { return true; }).ok());
    CHECK(integrator.get("x") == last(solved(tank(), {.set = {{"k", 2}}}), "x"));
}

TEST_CASE("a callback cancels a run") {
    int rows = 0;
    CHECK(tank().solve({}, [&](std::span<const double>) { return ++rows < 10; }).status == odec::Status::Cancelled);
    CHECK(rows == 10);
    const odec::Options endless{
        .step = 1e-6, .to = 1e6, .rows = odec::Rows::final(), .progress = [](double, double) { return false; }};
    CHECK(tank().solve(endless).status == odec::Status::Cancelled);
}

TEST_CASE("bad requests throw, and say why") {
    using doctest::Contains;
    odec::Integrator integrator(tank());
    CHECK_THROWS_WITH_AS(integrator.set("kk", 1), Contains("'k'"), odec::Error);
    CHECK_THROWS_WITH_AS(integrator.set("k", std::nan("")), Contains("finite"), odec::Error);
    CHECK_THROWS_AS(integrator.set_state(std::vector<double>{1, 2}), odec::Error);
    CHECK_THROWS_AS(integrator.advance_to(std::nan("")), odec::Error);
    CHECK_THROWS_WITH_AS((void)tank().solve({.method = "rk4"}), Contains("give `step`"), odec::Error);
    std::vector<double> too_short;
    CHECK_THROWS_AS(odec::Equations(tank()).f(0, too_short, too_short), odec::Error);
}

}  // namespace
