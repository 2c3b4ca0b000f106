// Fits as a host makes them, against the closed forms of a straight line.
#include "odec/fit.hpp"

#include <numbers>

#include "tests/support.hpp"

namespace {

using namespace testing;

/// x = x(0) + b t, measured as 1, 2 and 4 at t = 0, 1 and 2.
odec::Fit line(std::optional<double> sd) {
    const odec::Data data{.experiments = {{.measurements = {{"x", 2, 4, sd}, {"x", 0, 1, sd}, {"x", 1, 2, sd}}}}};
    return {odec::compile("param b = 1\ninit x = 1\nx' = b\n"), data, {{"b"}, {"x"}}};
}

TEST_CASE("a likelihood and its gradient") {
    const odec::Fit fit = line(0.5);
    CHECK(fit.names() == std::vector<std::string>{"b", "x(0)"});
    const odec::Likelihood found = fit.evaluate(fit.values(), true);
    CHECK(found.chi2 == near(4, 1e-10));
    CHECK(found.log_likelihood == near(-2 - 1.5 * std::log(std::numbers::pi / 2), 1e-10));
    REQUIRE(found.gradient.size() == 2);
    CHECK(found.gradient[0] == near(8, 1e-10));
    CHECK(found.gradient[1] == near(4, 1e-10));
    CHECK_THROWS_AS(static_cast<void>(fit.evaluate(std::vector{1.0})), odec::Error);
}

TEST_CASE("a fit gives the regression line, and its errors from the scatter") {
    const odec::FitResult result = line(std::nullopt).solve({.starts = 3});
    REQUIRE(result.converged);
    CHECK(result.starts_at_best == 3);
    CHECK(result.values[0] == near(1.5, 1e-5));
    CHECK(result.values[1] == near(5.0 / 6, 1e-5));
    CHECK(result.standard_errors[0] == near(std::sqrt(1.0 / 12), 1e-5));
    CHECK(result.standard_errors[1] == near(std::sqrt(5.0 / 36), 1e-5));
}

TEST_CASE("records with a dose give an interval, a band and a covariance") {
    // The counts are of x(0) before the dose, and after it of x(0) + 3, which is surely under 1000.
    odec::Record record{.doses = {{"x", 1, 3}}};
    record.observations = {
        {{"x", 0, 3}}, {{"x", 1, 5}, odec::Censoring::None, 1}, {{"x", 2, 1000}, odec::Censoring::Below}};
    const odec::Fit fit =
        odec::Fit::from_records(odec::compile("init x = 1\nx' = 0\n"),
                                {.experiments = {record}, .errors = odec::ErrorModel::Poisson}, {{"x", 0, 50}});
    CHECK(fit.estimates().front().upper == 50);
    const odec::FitReport report = fit.infer({.profiles = true, .bands = true, .covariance = true});
    REQUIRE(report.converged);
    CHECK(report.values[0] == near(4, 1e-5));
    CHECK(report.covariance.at(0) == near(2, 1e-5));
    for (const double end : {report.profiles.at(0).low, report.profiles.at(0).high})
        CHECK(4 * (end - 4) - 16 * std::log(end / 4) == near(3.841459, 1e-3));
    CHECK(report.bands.at(0).values.back() == near(7, 1e-5));
    CHECK(report.starts.empty());
}

TEST_CASE("a host cancels a fit") {
    const odec::FitResult result =
        line(0.5).solve({.starts = 1'000'000, .progress = [](std::size_t, std::size_t, double) { return false; }});
    CHECK_FALSE(result.converged);
    CHECK(result.message == "it was cancelled");
}

}  // namespace
