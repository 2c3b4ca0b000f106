// A fit gives the same numbers with or without lanes, so these tests also ask who did the work.
#include <random>

#include "analysis/fit/crew.hpp"
#include "analysis/fit/tables.hpp"
#include "api/access.hpp"
#include "tests/support.hpp"

namespace odec::fit {
namespace {

constexpr double dose_interval = 6;

/// Bateman's function for each dose so far.
double concentration(const Record& subject, double ka, double k, double t) {
    double sum = 0;
    for (const Dose& dose : subject.doses) {
        const double age = std::max(t - dose.time, 0.0);
        sum += dose.amount * ka / (ka - k) * (std::exp(-k * age) - std::exp(-ka * age));
    }
    return sum;
}

Records subjects(std::size_t count) {
    std::mt19937_64 random(4);
    std::uniform_real_distribution<double> unit;
    Records records;
    for (std::size_t i = 0; i < count; ++i) {
        Record& subject = records.experiments.emplace_back(Record{.label = std::to_string(i)});
        for (std::size_t k = 0; k <= i % 3; ++k)
            subject.doses.push_back({"gut", dose_interval * static_cast<double>(k), 1 + unit(random)});
        for (const double t : {0.5 + unit(random), dose_interval, 7 + 4 * unit(random), 14 + 9 * unit(random)})
            subject.observations.push_back({{"c", t, concentration(subject, 1.3, 0.2, t)}});
    }
    return records;
}

/// `limit` ends a run once c passes it.
CompiledStudy compiled(const Records& records, const Options& options, double limit = 100) {
    const Model model =
        compile("param ka = 1, k = 0.3\ninit gut = 0, c = 0\ngut' = -ka*gut\nc' = ka*gut - k*c\nwhen c > " +
                std::to_string(limit) + ": stop");
    return {study_of(model, records, {{"ka", 0.5, 5}, {"k", 0.01, 0.4}}, options), options, false};
}

void skip_the_wait_for_lanes(const CompiledStudy& study) {
    for (const Variant* variant : {&study.plain(), study.sensitive()})
        detail::Access::program(variant->model).compile_at_once();
}

TEST_CASE("a fit's experiments in lanes are right, with their slopes, and each equals that experiment alone") {
    const Records records = subjects(19);
    for (const Options& options : {Options{}, Options{.method = "rodas5p"}, Options{.method = "rk4", .step = 0.01}}) {
        INFO(options.method.value_or("auto"));
        const CompiledStudy study = compiled(records, options);
        skip_the_wait_for_lanes(study);
        Predictor predictor(study, *study.sensitive(), {});
        const Vector values{1.7, 0.15};
        Prediction all;
        predictor.predict(values, all);
        CHECK(predictor.has_used_lanes());
        for (std::size_t i = 0, at = 0; i < records.experiments.size(); ++i) {
            Prediction alone;
            predictor.predict({study.study().courses[i]}, values, alone);
            for (std::size_t k = 0; k < alone.values.size(); ++k, ++at) {
                const Record& subject = records.experiments[i];
                const auto exact = [&](double ka) {
                    return concentration(subject, ka, 0.15, subject.observations[k].time);
                };
                CHECK(all.values[at] == testing::near(exact(1.7), 1e-6));
                CHECK(std::abs(all.value_slopes[2 * at] - (exact(1.7001) - exact(1.6999)) / 2e-4) < 1e-5);
                CHECK(all.values[at] == alone.values[k]);
                CHECK(all.value_slopes[2 * at + 1] == alone.value_slopes[2 * k + 1]);
            }
        }
    }
}

TEST_CASE("the starts of a fit share lanes, and one that fails does so alone") {
    const Records records = subjects(1);
    const double amount = records.experiments[0].doses[0].amount;
    // Only the slowest eliminations let c come this near to the dose.
    const CompiledStudy study = compiled(records, {}, 0.9 * amount);
    skip_the_wait_for_lanes(study);
    Simulator simulator(study);
    const auto first_value = [&](double k) -> Task<double> {
        const Vector values{2, k};
        Prediction prediction;
        co_await simulator.plain().ask(study.study().courses, values, prediction);
        co_return prediction.values[0];
    };
    const auto rate = [](std::size_t i) { return i % 4 == 0 ? 0.01 : 0.2 + 0.01 * static_cast<double>(i); };
    std::vector<Task<double>> tasks;
    for (std::size_t i = 0; i < 14; ++i) tasks.emplace_back(first_value(rate(i))).begin();
    simulator.advance(std::span(tasks));
    CHECK(simulator.plain().has_used_lanes());
    const Record& subject = records.experiments[0];
    for (std::size_t i = 0; i < tasks.size(); ++i) {
        REQUIRE(tasks[i].is_done());
        if (i % 4 == 0) {
            CHECK_THROWS_AS(tasks[i].result(), Failure);
        } else {
            CHECK(tasks[i].result() ==
                  testing::near(concentration(subject, 2, rate(i), subject.observations[0].time), 1e-6));
        }
    }
}

TEST_CASE("a fit finishes its first start before it takes up others") {
    const CompiledStudy study = compiled(subjects(1), {});
    const FitOptions options{.threads = 1};
    const Deadline deadline;
    Crew crew(study, options, deadline, study.values());
    std::size_t done = 0;
    std::size_t in_hand = 0;
    std::size_t most_in_hand = 0;
    const auto search = [&](std::size_t, Simulator& simulator) -> Task<> {
        most_in_hand = std::max(most_in_hand, ++in_hand);
        CHECK(in_hand <= std::max<std::size_t>(done, 1));
        Prediction prediction;
        co_await simulator.ask_with_slopes(study.values(), prediction);
        --in_hand;
        ++done;
    };
    crew.interleave(40, std::cref(search));
    CHECK(done == 40);
    CHECK(most_in_hand >= 8);
}

TEST_CASE("a fit of many starts and experiments finds the truth, with the same bits on any number of threads") {
    const Model model = compile("param ka = 1, k = 0.3\ninit gut = 0, c = 0\ngut' = -ka*gut\nc' = ka*gut - k*c");
    const Fit fit = Fit::from_records(model, subjects(3), {{"ka", 0.5, 5}, {"k", 0.01, 0.4}});
    const FitResult one = fit.solve({.starts = 30, .threads = 1});
    CHECK(one.values[0] == testing::near(1.3, 1e-6));
    CHECK(one.values[1] == testing::near(0.2, 1e-6));
    CHECK(fit.solve({.starts = 30, .threads = 15}).values == one.values);
}

}  // namespace
}  // namespace odec::fit
