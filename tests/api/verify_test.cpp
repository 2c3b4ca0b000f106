// The estimate of a run's error, against the true error from closed forms and published values.
#include "odec/verify.hpp"

#include "tests/support.hpp"

namespace {

using namespace testing;

void check_estimate(const odec::Model& model, const odec::Options& options, const std::vector<double>& truth) {
    const odec::Solution solution = solved(model, options);
    double error = 0;
    for (std::size_t i = 0; i < truth.size(); ++i) {
        error = std::max(error, std::abs(solution.row(solution.size() - 1)[i + 1] - truth[i]));
    }
    const odec::Verification found = odec::verify(model, options);
    INFO(options.method.value_or("auto"), ": ", found.summary, ", against ", error);
    REQUIRE(found.ok());
    CHECK(found.error_estimate < 3 * error + 1e-13);
    CHECK(found.error_estimate > error / 3 - 1e-13);
}

TEST_CASE("the estimate is near the true error, for every engine and for fixed steps") {
    const std::vector truth{2 + std::sin(4.0), std::cos(6.0)};
    for (const std::string& method : engines) {
        for (const double tolerance : {1e-3, 1e-7, 1e-11}) {
            check_estimate(manufactured(), {.method = method, .rtol = tolerance, .atol = tolerance}, truth);
        }
    }
    for (const std::string method : {"ab1", "rk4", "lil4", "bdf2"}) {
        for (const double step : {0.1, 1e-3}) check_estimate(manufactured(), {.method = method, .step = step}, truth);
    }
}

TEST_CASE("a model's own step and tolerance do not reach the stricter run") {
    for (const std::string solver : {"method = ab1, step = 0.1", "method = bdf, rtol = 1e-3, atol = 1e-3"}) {
        check_estimate(odec::compile("init x = 1\nx' = -x\ntime 0 .. 1\nsolver " + solver), {}, {std::exp(-1.0)});
    }
}

TEST_CASE("events and stops are verified") {
    // The state doubles in ln 2, and is then halved.
    const odec::Model sawtooth = odec::compile("init x = 1\nx' = x\nwhen x > 2: x = 1\ntime 0 .. 200");
    const odec::Options loose{.method = "bdf", .rtol = 1e-6};
    check_estimate(sawtooth, loose, {std::exp(std::fmod(200, std::log(2.0)))});
    CHECK(odec::verify(sawtooth, loose).trusted_until == 200);

    const odec::Model stopped = odec::compile("init x = 1, y = 0\nx' = x\ny' = 1\nwhen x > 2: stop\ntime 0 .. 1e6");
    check_estimate(stopped, {.method = "ab1", .step = 1e-3}, {2, std::log(2.0)});
}

TEST_CASE("digits count from the worst time, not from the end") {
    // Euler's error peaks at t = 1, at h/(2e), and then decays with the solution.
    const odec::Model decay = odec::compile("init x = 1\nx' = -x\ntime 0 .. 30");
    const odec::Verification found = odec::verify(decay, {.method = "ab1", .step = 1e-3});
    CHECK(found.digits == near(-std::log10(1e-3 / (2 * std::exp(1.0))), 0.01));
    CHECK(found.summary.starts_with("about 3 digits hold throughout"));
}

TEST_CASE("trust ends where the error reaches 1% of the range") {
    // Euler's method multiplies the radius by about exp(ht/2), and the range is 2.
    const odec::Model spring = odec::compile("init x = 1, x' = 0\nx'' = -x\ntime 0 .. 100");
    CHECK(odec::verify(spring, {.method = "ab1", .step = 1e-3}).trusted_until == near(40, 0.03));

    // Errors grow by Lorenz's exponent of 0.906, so four more digits last about ten units longer.
    const odec::Model lorenz = example("models/lorenz");
    const odec::Verification loose = odec::verify(lorenz, {.method = "dop853", .rtol = 1e-5, .to = 100});
    const odec::Verification tight = odec::verify(lorenz, {.method = "dop853", .rtol = 1e-9, .to = 100});
    CHECK(tight.trusted_until - loose.trusted_until == near(10, 0.6));
    CHECK(tight.trusted_until < 50);
    CHECK(tight.error_estimate > 0.5);
    CHECK(tight.summary.starts_with("no digits can be trusted from t = "));
}

TEST_CASE("a fixed step that leaps a blow-up is found out") {
    const odec::Model pole = odec::compile("init x = 1\nx' = x^2\ntime 0 .. 1.05");
    const odec::Verification found = odec::verify(pole, {.method = "ab1", .step = 0.05});
    CHECK(found.ok());
    CHECK(std::isinf(found.error_estimate));
    CHECK(found.trusted_until < 1);
    CHECK(found.summary.find("blows up") != std::string::npos);
}

TEST_CASE("a run that fails is verified as far as it got") {
    const odec::Verification found = odec::verify(manufactured(), {.method = "lil4", .max_steps = 40});
    CHECK(found.status == odec::Status::Failed);
    CHECK(found.trusted_until == doctest::Approx(found.time).epsilon(1e-3));
    CHECK(found.digits > 5);
}

}  // namespace
