// The measured order of every formula.
#include <utility>

#include "tests/support.hpp"

namespace {

using namespace testing;

/// From the finest pair of steps whose errors are clear of rounding and of the starting values' own.
double measured_order(odec::Options options) {
    double order = 0;
    double before = 0;
    for (int steps = 8, fewer = 1; steps < 1500; fewer = std::exchange(steps, steps * 3 / 2)) {
        options.step = 2.0 / steps;
        const odec::Solution solution = manufactured().solve(options);
        const double error = solution.ok() ? manufactured_error(solution) : 1;
        if (error < 3e-14 * steps) break;
        order = std::log(before / error) / std::log(static_cast<double>(steps) / fewer);
        before = error;
    }
    return order;
}

TEST_CASE("every method has its order") {
    int measured = 0;
    for (const odec::MethodInfo& method : odec::methods()) {
        if (method.order == 0) continue;
        INFO(method.name);
        const double order = measured_order({.method = method.name});
        CHECK(order > method.order - 0.25);
        // The highest orders reach rounding before the next term of their error has faded.
        CHECK(order < method.order + (method.order <= 5 ? 0.15 : 0.6));
        ++measured;
    }
    CHECK(measured == 55);
}

TEST_CASE("a predictor and corrector keep the corrector's order") {
    for (const auto corrector : {odec::Corrector::Pece, odec::Corrector::Pec}) {
        for (const std::string family : {"lil", "am", "bdf"}) {
            for (int order = 1; order <= 5; ++order) {
                const std::string method = family + std::to_string(order);
                INFO(method, " ", static_cast<int>(corrector));
                CHECK(std::abs(measured_order({.method = method, .corrector = corrector}) - order) < 0.2);
            }
        }
    }
}

TEST_CASE("ESIMM has its order on the midpoint rule, and for any order of the states") {
    for (int order = 3; order <= 6; ++order) {
        const std::string method = "esimm" + std::to_string(order);
        INFO(method);
        CHECK(std::abs(measured_order({.method = method, .base = odec::Base::Midpoint}) - order) < 0.3);
        CHECK(std::abs(measured_order({.method = method, .cd_order = {"x", "y"}}) - order) < 0.3);
        CHECK(std::abs(measured_order({.method = method, .cd_order = {"y", "x"}}) - order) < 0.3);
    }
}

TEST_CASE("ESIMM's full form reaches the short form's value") {
    for (const std::string method : {"esimm3", "esimm4", "esimm5", "esimm6"}) {
        const double short_form = last(solved(manufactured(), {.method = method, .step = 0.05}), "x");
        CHECK(last(solved(manufactured(), {.method = method + "-full", .step = 0.05}), "x") == near(short_form, 1e-12));
    }
}

TEST_CASE("a shortened last step is as accurate as the others") {
    for (const odec::MethodInfo& method : odec::methods()) {
        INFO(method.name);
        const double on_grid = manufactured_error(solved(manufactured(), {.method = method.name, .step = 0.02}));
        for (const double end : {1.9801, 1.99, 1.9999}) {
            const odec::Solution solution = solved(manufactured(), {.method = method.name, .step = 0.02, .to = end});
            CHECK(last(solution, "t") == end);
            CHECK(manufactured_error(solution) < 1.5 * on_grid + 1e-13);
        }
    }
}

TEST_CASE("starting values hold on a stiff model") {
    const odec::Model robertson = example("models/robertson");
    for (const std::string method : {"lil2", "lil4", "bdf2", "bdf5", "tdmm1", "tdmm3", "tdhlm1"}) {
        INFO(method);
        // Hairer and Wanner's value at t = 40.
        CHECK(solved(robertson, {.method = method, .step = 0.01, .to = 40, .rows = odec::Rows::final()}).values[1] ==
              near(0.7158270687, 1e-3));
    }
}

}  // namespace
