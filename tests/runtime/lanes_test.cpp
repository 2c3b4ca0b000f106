// A sweep gives the same numbers with or without lanes, so these tests count who did the work.
#include "runtime/driver/lanes.hpp"

#include <fmt/format.h>

#include <deque>
#include <numbers>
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
    if (!options.rows) options.rows = odec::Rows::final();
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
        CHECK(run.driver.state()[0] == alone.row(alone.size() - 1)[1]);
    }
    return {alone.stats.steps, std::ssize(drivers), lanes.usage()};
}

TEST_CASE("lanes take nearly all the steps of a sweep, and most without the driver") {
    const odec::Model model = odec::compile("init x = 2, y = 0\nx' = y\ny' = (1 - x^2)*y - x\ntime 0 .. 200");
    for (const odec::Options& options :
         {odec::Options{}, odec::Options{.method = "taylor"}, odec::Options{.method = "rk4", .step = 0.01},
          odec::Options{.method = "lil4", .step = 0.002}, odec::Options{.method = "lil4"},
          odec::Options{.method = "esimm5"}, odec::Options{.method = "tdhlm2"}}) {
        INFO(options.method.value_or("auto"));
        const Work work = work_in_lanes(model, options);
        CHECK(work.width >= 4);
        CHECK(work.usage.steps_alone < 0.05 * work.steps_of_one_run * work.width);
        CHECK(work.usage.driver_calls < 0.1 * work.steps_of_one_run * work.width);
    }
}

TEST_CASE("a stiff run stays in lanes, also where it changes engines") {
    for (const char* method : {"auto", "rodas5p"}) {
        INFO(method);
        const Work work = work_in_lanes(testing::example("bench/models/oregonator"), {.method = method});
        CHECK(work.usage.steps_alone < 0.05 * work.steps_of_one_run * work.width);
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

TEST_CASE("a neuron that resets stays in its lane between spikes") {
    const odec::Model model = testing::example("bench/models/izhikevich");
    for (const odec::Options& options :
         {odec::Options{}, odec::Options{.method = "rodas5p"}, odec::Options{.method = "lil4"},
          odec::Options{.method = "rk4", .step = 0.01}}) {
        INFO(options.method.value_or("auto"));
        const Work work = work_in_lanes(model, options);
        CHECK(work.usage.driver_calls < 0.25 * work.steps_of_one_run * work.width);
    }
}

TEST_CASE("each method's runs in lanes are right through resets, and equal those runs alone") {
    // A leaky integrator fires with the period log(I/(I - 1)), and counts its spikes.
    const odec::Model model = odec::compile(R"(
        param I = 2, w = 1, spikes = 0
        init v = 0, x = 1, y = 0
        v' = I - v
        x' = w*y
        y' = -w*x
        when v > 1: v = 0, spikes = spikes + 1
        output count = spikes
        time 0 .. 12)");
    std::mt19937_64 random(11);
    std::uniform_real_distribution<double> unit;
    const auto draw = [&](std::size_t, std::span<double> values) {
        values[0] = 1.01 + unit(random);
        values[1] = 0.5 + 2 * unit(random);
    };
    for (odec::Options options :
         {odec::Options{}, odec::Options{.method = "rodas5p"}, odec::Options{.method = "lil4"},
          odec::Options{.method = "bdf3"}, odec::Options{.method = "esimm5"}, odec::Options{.method = "tdhlm2"},
          odec::Options{.method = "rk4", .step = 0.004}, odec::Options{.method = "lil4", .step = 0.002}}) {
        options.rows = odec::Rows::every(3);
        odec::Sweep(model, {"I", "w"}, {.threads = 1}, options).run(21, draw, [&](const odec::SweepRun& run) {
            const double drive = run.values[0];
            INFO(options.method.value_or("auto"), " with I = ", drive);
            const double period = std::log(drive / (drive - 1));
            const std::span last = run.rows.last(4);
            CHECK(std::abs(last[0] - drive * (1 - std::exp(-std::fmod(12, period)))) < 1e-4);
            CHECK(std::abs(last[1] - std::cos(12 * run.values[1])) < 1e-4);
            CHECK(last[3] == std::floor(12 / period));
            odec::Options one = options;
            one.set = {{"I", drive}, {"w", run.values[1]}};
            const odec::Solution alone = testing::solved(model, one);
            CHECK(std::ranges::equal(run.rows, alone.values));
            CHECK(run.outcome.stats.rhs_evals == alone.stats.rhs_evals);
            return true;
        });
    }
}

TEST_CASE("lanes find every peak and crossing at its time, also one that barely happens") {
    // x = exp(-c t) sin(w t). The clock's switch and schedule must not be upset by the marks.
    const odec::Model model = odec::compile(R"(
        param c = 0, w = 1
        init x = 0, y = 1, late = 0
        x' = -c*x + w*y
        y' = -c*y - w*x
        late' = if(t > 17, 1, 0)
        output bent = exp(x)
        time 0 .. 40)");
    using Result = odec::SweepOptions::Result;
    std::mt19937_64 random(5);
    std::uniform_real_distribution<double> unit;
    const auto draw = [&](std::size_t, std::span<double> values) {
        values[0] = 0.1 * unit(random);
        values[1] = 0.5 + 3 * unit(random);
    };
    for (const char* variable : {"x", "bent"}) {
        odec::Sweep(model, {"c", "w"}, {.result = Result::Peaks, .variable = variable})
            .run(40, draw, [&](const odec::SweepRun& run) {
                const double w = run.values[1];
                double t = std::atan2(w, run.values[0]) / w;
                for (std::size_t row = 0; row < run.rows.size(); row += 5, t += 2 * std::numbers::pi / w) {
                    CHECK(run.rows[row] == testing::near(t, 1e-7));
                    CHECK(std::abs(run.rows[row + 3] - std::max(t - 17, 0.0)) < 1e-6);
                }
                CHECK(t > 40 - 0.01);
                return true;
            });
    }
    const double level = 1 - 1e-5;
    const odec::SweepOptions section{.result = Result::Crossings, .variable = "x", .level = level};
    odec::Sweep(model, {"w"}, section)
        .run(
            40, [&](std::size_t, std::span<double> w) { w[0] = 0.5 + 3 * unit(random); },
            [&](const odec::SweepRun& run) {
                double t = std::asin(level) / run.values[0];
                for (std::size_t row = 0; row < run.rows.size(); row += 5, t += 2 * std::numbers::pi / run.values[0])
                    CHECK(std::abs(run.rows[row] - t) < 1e-3);
                CHECK(t > 40 - 1e-3);
                return true;
            });
}

TEST_CASE("lanes give the Lyapunov exponents of a limit cycle") {
    // In polar form r' = r (m - r^2), so the exponents are 0 and -2 m. That of z is -k.
    const odec::Model model = odec::compile(R"(
        param m = 1, k = 1
        init x = 0.3, y = 0.2, z = 1
        x' = m*x - 2*y - x*(x^2 + y^2)
        y' = 2*x + m*y - y*(x^2 + y^2)
        z' = -k*(z - x)
        time 0 .. 230)");
    std::mt19937_64 random(3);
    std::uniform_real_distribution<double> unit;
    const auto draw = [&](std::size_t, std::span<double> values) {
        values[0] = 0.5 + unit(random);
        values[1] = 4 + 20 * unit(random);
    };
    const odec::SweepOptions wanted{.result = odec::SweepOptions::Result::Lyapunov, .skip = 30};
    for (const odec::Options& options : {odec::Options{.rtol = 1e-6}, odec::Options{.method = "rodas5p", .rtol = 1e-6},
                                         odec::Options{.method = "rk4", .step = 0.004}}) {
        odec::Sweep(model, {"m", "k"}, wanted, options).run(11, draw, [&](const odec::SweepRun& run) {
            INFO(options.method.value_or("auto"), " with m = ", run.values[0]);
            REQUIRE(run.rows.size() == 3);
            CHECK(std::abs(run.rows[0]) < 2e-3);
            CHECK(run.rows[1] == testing::near(-2 * run.values[0], 2e-3));
            CHECK(run.rows[0] + run.rows[1] + run.rows[2] == testing::near(-2 * run.values[0] - run.values[1], 1e-5));
            return true;
        });
    }
}

TEST_CASE("a map's exponents in lanes are right, and those of the run alone") {
    // The skew tent map has the exponent -a log a - (1 - a) log(1 - a). Henon's two add up to log b.
    const odec::Model model = odec::compile(R"(
        param a = 0.3, b = 0.3
        init u = 0.123, x = 0, y = 0
        next u = if(u < a, u/a, (1 - u)/(1 - a))
        next x = 1 - x^2 + y
        next y = b*x
        time 0 .. 20000)");
    const auto draw = [](std::size_t run, std::span<double> values) {
        values[0] = 0.21 + 0.03 * static_cast<double>(run);
        values[1] = 0.1 + 0.01 * static_cast<double>(run);
    };
    odec::Sweep(model, {"a", "b"}, {.result = odec::SweepOptions::Result::Lyapunov, .skip = 100})
        .run(19, draw, [&](const odec::SweepRun& run) {
            const double a = run.values[0];
            REQUIRE(run.rows.size() == 3);
            CHECK(run.rows[0] == testing::near(-a * std::log(a) - (1 - a) * std::log(1 - a), 0.03));
            CHECK(run.rows[1] + run.rows[2] == testing::near(std::log(run.values[1]), 1e-9));
            CHECK(std::ranges::equal(run.rows,
                                     odec::lyapunov(model, {.set = {{"a", a}, {"b", run.values[1]}}}, 100).exponents));
            return true;
        });
}

TEST_CASE("a model too large for a whole step in lanes builds its series there by orders") {
    const odec::Model model = testing::example("bench/models/hodgkin_huxley");
    const Work work = work_in_lanes(model, {.method = "taylor"});
    CHECK(work.usage.steps_alone == 0);
}

TEST_CASE("lanes evaluate the rows of a series themselves") {
    const odec::Model model = odec::compile("init x = 2, y = 0\nx' = y\ny' = (1 - x^2)*y - x\ntime 0 .. 200");
    const Work work = work_in_lanes(model, {.rows = odec::Rows::every(0.07)});
    CHECK(work.usage.driver_calls < 0.1 * work.steps_of_one_run * work.width);
}

/// Each state is cos((1 + i/4) w t), whatever the terms are that couple their errors.
std::string ring_of_cosines(std::size_t size, std::mt19937_64& random) {
    const std::array terms{"{0}*{1}", "{0}^2*{1}", "sin({0})*{1}", "{1}/(3 + {0})", "exp({0}/2)", "sqrt(2 + {0}*{1})"};
    std::string text = "param w = 1\ntime 0 .. 6\n";
    for (std::size_t i = 0; i < size; ++i) {
        const std::size_t j = (i + 1) % size;
        const auto term = fmt::runtime(terms.at(random() % terms.size()));
        text += fmt::format("let X{0} = cos({1}*w*t)\ninit x{0} = 1\nx{0}' = -{1}*w*sin({1}*w*t) + X{0} - x{0}", i,
                            1 + 0.25 * static_cast<double>(i));
        text += fmt::format(" + ({} - {})/4\n", fmt::format(term, fmt::format("x{}", i), fmt::format("x{}", j)),
                            fmt::format(term, fmt::format("X{}", i), fmt::format("X{}", j)));
    }
    return text;
}

TEST_CASE("a series of any size gives the rows of the run alone, wherever its steps are taken") {
    std::mt19937_64 random(2);
    for (const std::size_t size : {1, 2, 3, 4, 6}) {
        const std::string text = ring_of_cosines(size, random);
        const odec::Model model = odec::compile(text);
        const odec::Options options{.rtol = size % 2 == 0 ? 1e-8 : 1e-10, .rows = odec::Rows::every(0.23)};
        const auto draw = [](std::size_t run, std::span<double> w) { w[0] = 1 + 0.3 * static_cast<double>(run); };
        odec::Sweep(model, {"w"}, {.threads = 1}, options).run(11, draw, [&](const odec::SweepRun& run) {
            INFO(text, "with w = ", run.values[0]);
            for (std::size_t at = 0; at < run.rows.size(); at += size + 1)
                CHECK(std::abs(run.rows[at + 1] - std::cos(run.values[0] * run.rows[at])) < 1e-7);
            odec::Options one = options;
            one.set = {{"w", run.values[0]}};
            CHECK(std::ranges::equal(run.rows, testing::solved(model, one).values));
            return true;
        });
    }
}

TEST_CASE("a row that has no value fails its run in a lane as it does alone") {
    const odec::Model model =
        odec::compile("param c = 1\ninit x = 1, y = 0\nx' = y\ny' = -x/100\noutput root = sqrt(x + c)\ntime 0 .. 400");
    const odec::Options options{.method = "taylor", .rows = odec::Rows::every(0.5)};
    const auto draw = [](std::size_t run, std::span<double> c) { c[0] = 0.15 * static_cast<double>(run); };
    odec::Sweep(model, {"c"}, {.threads = 1}, options).run(10, draw, [&](const odec::SweepRun& run) {
        odec::Options one = options;
        one.set = {{"c", run.values[0]}};
        const odec::Solution alone = model.solve(one);
        CHECK(run.outcome.ok() == (run.values[0] > 1));
        CHECK(run.outcome.message == alone.message);
        CHECK(run.outcome.time == alone.time);
        CHECK(std::ranges::equal(run.rows, alone.values));
        return true;
    });
}

TEST_CASE("a kernel locates resets to rounding, alone and in lanes") {
    // Two integrators fire with the periods 1/a and 1/b, often within one step.
    const odec::Model model = odec::compile(R"(
        param a = 1, b = 1, last_u = 0, last_v = 0
        init u = 1, v = 1, x = 1, y = 0
        u' = a*u
        v' = b*v
        x' = 3*y
        y' = -3*x
        when u > exp(1): u = 1, last_u = t
        when log(v) > 1: v = 1, last_v = t
        output fired_u = last_u, fired_v = last_v
        time 0 .. 30)");
    const odec::Options options{.rtol = 1e-14, .atol = 1e-14, .rows = odec::Rows::final()};
    std::mt19937_64 random(13);
    std::uniform_real_distribution<double> rate(0.3, 2);
    const auto draw = [&](std::size_t, std::span<double> rates) {
        std::ranges::generate(rates, [&] { return rate(random); });
    };
    odec::Sweep(model, {"a", "b"}, {.threads = 1}, options).run(40, draw, [&](const odec::SweepRun& run) {
        for (const std::size_t k : {0, 1})
            CHECK(run.rows[5 + k] == testing::near(std::floor(30 * run.values[k]) / run.values[k], 5e-15));
        return true;
    });
}

TEST_CASE("resolved steps stay in their lanes, though the model is not polynomial") {
    const Work work =
        work_in_lanes(odec::compile("init x = 2, y = 0\nx' = y\ny' = -sin(x)/sqrt(1 + y^2)\ntime 0 .. 200"), {});
    CHECK(work.usage.driver_calls < 0.1 * work.steps_of_one_run * work.width);
}

}  // namespace
