#include "odec/sweep.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <thread>

namespace {

using doctest::Approx;

const odec::Model& decay() {
    static const odec::Model model = odec::compile("param k = 1\ninit x = 2\nx' = -k*x\ntime 0 .. 1\n");
    return model;
}

void hundredths(std::size_t run, std::span<double> values) { values[0] = static_cast<double>(run) / 100; }

TEST_CASE("a sweep reports its runs in order, on the calling thread, and can be run again") {
    odec::Sweep sweep(decay(), {"k"}, {.threads = 2});
    CHECK(sweep.columns() == std::vector<std::string>{"t", "x"});
    for (const std::size_t count : {0, 300, 7}) {
        std::size_t next = 0;
        CHECK(sweep.run(count, hundredths, [&, caller = std::this_thread::get_id()](const odec::SweepRun& run) {
            CHECK(std::this_thread::get_id() == caller);
            CHECK(run.index == next++);
            CHECK(run.rows[1] == Approx(2 * std::exp(-run.values[0])).epsilon(1e-7));
            return true;
        }));
        CHECK(next == count);
    }
}

TEST_CASE("runs in lanes take the steps of single runs") {
    // z starts tiny and grows, so its absolute tolerance rises on the way.
    const odec::Model model = odec::compile(
        R"(
        param k = 1
        init p = 0.1, x = 1, x' = 0, z = 1e-6
        p' = p*(1 - p)
        x'' = -(1 + k)*x
        z' = (z + 1e-9)*(0.5 - z)/10
        time 0 .. 200)");
    for (const odec::Options& options :
         {odec::Options{.rows = odec::Rows::final()}, odec::Options{.to = -200, .rows = odec::Rows::every(70)},
          odec::Options{.rows = odec::Rows::final(), .max_steps = 50}}) {
        CHECK(odec::Sweep(model, {"k"}, {}, options).run(21, hundredths, [&](const odec::SweepRun& run) {
            odec::Options own = options;
            own.set["k"] = run.values[0];
            const odec::Solution single = model.solve(own);
            CHECK(run.outcome.status == single.status);
            CHECK(run.outcome.stats.steps == single.stats.steps);
            CHECK(run.outcome.time == Approx(single.time).epsilon(1e-6));
            if (single.ok()) CHECK(run.rows.size() == single.values.size());
            if (single.ok()) CHECK(run.rows[run.rows.size() - 3] == Approx(single.values.end()[-3]).epsilon(1e-10));
            return true;
        }));
    }
}

TEST_CASE("no run in a lane leaps over the pole of a saturating law") {
    const odec::Model model =
        odec::compile("param k = 0\ninit s = 1, x = 1, x' = 0\ns' = -(1 + k)*s/(1e-9 + s)/20\nx'' = -x\ntime 0 .. 30");
    CHECK(odec::Sweep(model, {"k"}, {}, {.rtol = 1e-5}).run(21, hundredths, [](const odec::SweepRun& run) {
        CHECK(run.rows[0] == 30);
        CHECK(std::abs(run.rows[1]) < 1e-9);
        return true;
    }));
}

TEST_CASE("no run in a lane steps over a pulse, or loses a state in a dip") {
    const odec::Model model = odec::compile(R"(
        param k = 0
        init y = 0, p = 1, x = 1, x' = 0
        y' = 100/sqrt(pi)*exp(-(100*(t - 15 - 9*k))^2)
        p' = (0.1 + 5*k)*(t - 12)*p
        x'' = -x
        time 0 .. 24)");
    CHECK(odec::Sweep(model, {"k"}).run(21, hundredths, [](const odec::SweepRun& run) {
        CHECK(run.rows[1] == Approx(1).epsilon(1e-6));
        CHECK(run.rows[2] == Approx(1).epsilon(1e-5));
        return true;
    }));
}

TEST_CASE("a sweep ends when its callback declines or throws") {
    odec::Sweep sweep(decay(), {"k"});
    std::size_t seen = 0;
    CHECK_FALSE(sweep.run(1'000'000'000, hundredths, [&](const odec::SweepRun&) { return ++seen < 10; }));
    CHECK(seen == 10);
    const auto throwing = [](const odec::SweepRun&) -> bool { throw std::domain_error("the host's own"); };
    CHECK_THROWS_AS(sweep.run(1000, hundredths, throwing), std::domain_error);
}

TEST_CASE("progress cancels runs that would never end") {
    const odec::Options endless{
        .method = "rk4", .step = 1e-6, .to = 1e6, .progress = [](double, double) { return false; }};
    for (const auto result : {odec::SweepOptions::Result::Rows, odec::SweepOptions::Result::Lyapunov}) {
        odec::Sweep sweep(decay(), {"k"}, {.result = result}, endless);
        CHECK_FALSE(sweep.run(100, hundredths, [](const odec::SweepRun&) { return true; }));
    }
}

TEST_CASE("spectra and sensitivities take a run's options") {
    const odec::Options options{.set = {{"k", 3}}};
    CHECK(odec::lyapunov(decay(), options, 0.5).exponents.at(0) == Approx(-3).epsilon(1e-6));

    const odec::Solution solution = odec::Sensitivities(decay(), {"k"}).solve(options);
    CHECK(solution.columns == std::vector<std::string>{"t", "x", "dx/dk"});
    CHECK(solution.values.back() == Approx(-2 * std::exp(-3)).epsilon(1e-7));
    CHECK_THROWS_AS(odec::Sensitivities(decay(), {"q"}), odec::Error);
}

TEST_CASE("run k of a sweep draws from stream k, unless the host chooses") {
    const odec::Model model = odec::compile("param k = 0\ninit x = uniform(0, 1)\nx' = 0\n");
    const auto alone = [&](double seed, double stream) {
        return model.solve({.set = {{odec::seed_setting, seed}, {odec::stream_setting, stream}}}).values.back();
    };
    const auto last_of_three = [&](const std::vector<std::string>& varied, const odec::Options& options = {}) {
        double last = 0;
        const auto numbered = [](std::size_t run, std::span<double> values) {
            for (double& value : values) value = 10 + static_cast<double>(run);
        };
        odec::Sweep(model, varied, {}, options).run(3, numbered, [&](const odec::SweepRun& run) {
            CHECK(run.values.size() == varied.size());
            last = run.rows[1];
            return true;
        });
        return last;
    };
    CHECK(alone(0, 2) != alone(0, 0));
    CHECK(last_of_three({}) == alone(0, 2));
    CHECK(last_of_three({"k"}, {.set = {{odec::seed_setting, 5}}}) == alone(5, 2));
    CHECK(last_of_three({"k"}, {.set = {{odec::stream_setting, 7}}}) == alone(0, 7));
    CHECK(last_of_three({odec::stream_setting}) == alone(0, 12));
    CHECK(last_of_three({odec::seed_setting}) == alone(12, 0));
    CHECK_NOTHROW(odec::Sweep(decay(), {odec::seed_setting}));
}

}  // namespace
