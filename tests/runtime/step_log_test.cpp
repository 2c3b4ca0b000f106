// The log of attempted steps, and the bound on their length.
#include <set>

#include "tests/support.hpp"

namespace {

using namespace testing;

struct LoggedRun {
    LoggedRun(const odec::Model& model, const odec::Options& options) {
        odec::Integrator run(model, options);
        run.log_steps([&](const odec::StepRecord& step) {
            ++(step.is_accepted ? accepted : rejected);
            longest = std::max(longest, std::abs(step.h));
            covered += step.is_accepted ? step.h : 0;
            reasons.emplace(step.reason);
            CHECK((step.is_accepted || !step.reason.empty()));
        });
        outcome = run.finish([&](std::span<const double> row) {
            values.insert(values.end(), row.begin(), row.end());
            return true;
        });
    }

    odec::Outcome outcome;
    std::vector<double> values;
    std::int64_t accepted = 0, rejected = 0;
    double longest = 0, covered = 0;
    std::set<std::string> reasons;
};

TEST_CASE("the log holds every attempt, and changes no bit of the result") {
    const odec::Model rossler = example("models/rossler");
    for (const odec::Model* model : {&rossler, &manufactured()}) {
        std::vector<odec::Options> runs{{.method = "rk4", .step = 0.01}, {.method = "lil4", .step = 0.01}};
        for (const std::string& method : engines) runs.push_back({.method = method});
        for (odec::Options& options : runs) {
            INFO(options.method.value_or(""), " at ", options.step.value_or(0));
            options.to = 10;
            const odec::Solution plain = solved(*model, options);
            const LoggedRun logged(*model, options);
            CHECK(logged.values == plain.values);
            CHECK(logged.accepted == plain.stats.steps);
            CHECK(logged.rejected == plain.stats.rejected);
            CHECK(logged.covered == near(10, 1e-12));
        }
    }
}

TEST_CASE("the log names what refused a step, or changed the run") {
    for (const auto& [text, reason] : std::vector<std::pair<std::string, std::string>>{
             {"init x = 2, y = 0\nx' = y\ny' = 5*(1 - x^2)*y - x", "error-test"},
             {"init x = 1\nx' = exp(-((t - 5.3)/0.001)^2)", "resolution"},
             {"init x = 0\nx' = 1\nwhen x > 1: x = 0", "event"},
             {"init x = 1\nx' = (t - 10)*x", "atol-tightened"},
             {"init x = 0\nx' = sqrt(1 - x^2)", "domain-edge"},
             {"init x = 1\nx' = -sqrt(x)", "undefined"},
             {"init x = 1\nx' = x^2", "no-progress"}}) {
        INFO(text);
        CHECK(LoggedRun(odec::compile(text + "\ntime 0 .. 20"), {.method = "dop853"}).reasons.contains(reason));
    }
}

TEST_CASE("no step is longer than the bound, under any engine or in either direction") {
    const odec::Model model = odec::compile("init x = 1\nx' = -x/1000\nwhen x < 0.995: x = 1\ntime 0 .. 10");
    const odec::Model smooth = odec::compile("init x = 1\nx' = -x/1000\ntime 0 .. 10");
    for (const std::string& method : engines) {
        INFO(method);
        odec::Options options{.method = method, .set = {{odec::max_step_setting, 0.03}}};
        CHECK(LoggedRun(model, options).longest == 0.03);
        // With no log, the steps are routine, and the stepper does not see them.
        options.rows = odec::Rows::final();
        for (const double end : {10, -10}) {
            options.to = end;
            const odec::Solution solution = solved(smooth, options);
            CHECK(solution.stats.steps >= 334);
            CHECK(solution.stats.steps < 400);
            CHECK(last(solution, "x") == near(std::exp(-end / 1000), 1e-8));
        }
    }
}

}  // namespace
