// A sweep gives the same numbers with or without lanes, so these tests count who did the work.
#include "runtime/driver/lanes.hpp"

#include <deque>
#include <random>

#include "api/access.hpp"
#include "api/run.hpp"
#include "odec/sweep.hpp"
#include "tests/support.hpp"

namespace {

using odec::detail::Run;
using odec::runtime::Lanes;

struct Work {
    std::int64_t steps_of_one_run = 0;
    std::int64_t width = 0;
    Lanes::Usage usage;
};

/// The same run in every lane.
Work work_in_lanes(const odec::Model& model, odec::Options options) {
    options.rows = odec::Rows::final();
    std::deque<Run> runs;
    const auto add_run = [&] {
        return &runs.emplace_back(odec::detail::Access::shared_program(model), options).driver;
    };
    std::vector drivers{add_run()};
    const std::size_t width = Lanes::width_for(*drivers[0]);
    REQUIRE(width > 1);
    while (drivers.size() < width) drivers.push_back(add_run());

    Lanes lanes(drivers);
    std::vector<bool> has_run(drivers.size());
    const odec::RowCallback no_rows;
    lanes.run([&](std::size_t lane) {
        if (has_run[lane]) return false;
        has_run[lane] = true;
        drivers[lane]->open(runs[lane].start.rows, no_rows);
        return true;
    });
    const odec::Solution alone = testing::solved(model, options);
    for (const Run& run : runs) {
        CHECK(run.outcome().ok());
        CHECK(run.outcome().stats.steps == alone.stats.steps);
        CHECK(run.driver.state()[0] == testing::near(alone.values[1], 1e-7));
    }
    return {alone.stats.steps, std::ssize(drivers), lanes.usage()};
}

TEST_CASE("lanes take nearly all the steps of a sweep, and most without the driver") {
    const odec::Model model = odec::compile("init x = 2, y = 0\nx' = y\ny' = (1 - x^2)*y - x\ntime 0 .. 200");
    for (const odec::Options& options :
         {odec::Options{}, odec::Options{.method = "taylor"}, odec::Options{.method = "rk4", .step = 0.01},
          odec::Options{.method = "lil4", .step = 0.002}}) {
        INFO(options.method.value_or("auto"));
        const Work work = work_in_lanes(model, options);
        CHECK(work.width >= 4);
        CHECK(work.usage.kernel_steps > 0.95 * work.steps_of_one_run);
        CHECK(work.usage.driver_calls < 0.1 * work.steps_of_one_run * work.width);
    }
}

TEST_CASE("a stiff run stays in lanes, also where it changes engines") {
    for (const char* method : {"auto", "rodas5p"}) {
        INFO(method);
        const Work work = work_in_lanes(testing::example("bench/models/oregonator"), {.method = method});
        CHECK(work.usage.kernel_steps > 0.95 * work.steps_of_one_run);
        CHECK(work.usage.driver_calls < 0.15 * work.steps_of_one_run * work.width);
    }
}

TEST_CASE("stiff and mild runs share a sweep, and each is right and equals that run alone") {
    // Prothero and Robinson's problem, whose solution is exp(sin(w t)) for any k.
    const odec::Model model = odec::compile(R"(
        param k = 1, w = 1
        init x = 1
        x' = -k*(sqrt(x) - exp(sin(w*t)/2)) + w*cos(w*t)*x
        time 0 .. 20)");
    std::mt19937_64 random(7);
    std::uniform_real_distribution<double> unit;
    const auto draw = [&](std::size_t, std::span<double> values) {
        values[0] = std::pow(10, 7 * unit(random));
        values[1] = 0.2 + unit(random);
    };
    for (const odec::Options& options : {odec::Options{.rows = odec::Rows::every(5)},
                                         odec::Options{.method = "rodas5p", .rows = odec::Rows::final()}}) {
        odec::Sweep(model, {"k", "w"}, {.threads = 1}, options).run(30, draw, [&](const odec::SweepRun& run) {
            INFO(options.method.value_or("auto"), " with k = ", run.values[0]);
            CHECK(run.rows.back() == testing::near(std::exp(std::sin(20 * run.values[1])), 1e-6));
            odec::Options one = options;
            one.set = {{"k", run.values[0]}, {"w", run.values[1]}};
            const odec::Solution alone = testing::solved(model, one);
            CHECK(std::ranges::equal(run.rows, alone.values));
            CHECK(run.outcome.stats.rhs_evals == alone.stats.rhs_evals);
            return true;
        });
    }
}

TEST_CASE("resolved steps stay in their lanes, though the model is not polynomial") {
    const Work work =
        work_in_lanes(odec::compile("init x = 2, y = 0\nx' = y\ny' = -sin(x)/sqrt(1 + y^2)\ntime 0 .. 200"), {});
    CHECK(work.usage.driver_calls < 0.1 * work.steps_of_one_run * work.width);
}

}  // namespace
