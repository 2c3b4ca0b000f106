// For the suites on switches and events: one model under an engine of each kind.
#pragma once

#include <map>
#include <optional>

#include "tests/support.hpp"

namespace testing {

struct Demands {
    std::optional<double> step;  ///< If set, fixed-step methods are tried too.
    double error = 2e-5;         ///< Absolute, or relative above 1.
    std::int64_t steps = 100'000;
};

/// Every method must end with these values, and with no warning but that its restarts are dense.
inline void all_reach(const std::string& text, const std::map<std::string, double>& values, Demands demands = {}) {
    const odec::Model model = odec::compile(text);
    const auto check = [&](const std::string& method, std::optional<double> step) {
        INFO(method, " at the step ", step.value_or(0), " on\n", text);
        const odec::Solution solution =
            solved(model, {.method = method, .step = step, .rows = odec::Rows::final(), .max_steps = demands.steps});
        const auto is_of_restarts = [](const std::string& one) { return one.find("has hardly run") != one.npos; };
        CHECK(std::ranges::all_of(solution.warnings, is_of_restarts));
        for (const auto& [column, value] : values)
            CHECK(std::abs(last(solution, column) - value) <= demands.error * std::max(1.0, std::abs(value)));
    };
    for (const std::string method : {"auto", "dop853", "lil4", "esimm4", "tdhlm2", "bdf"}) check(method, {});
    if (!demands.step) return;
    for (const std::string method : {"rk4", "lil4"}) check(method, demands.step);
}

}  // namespace testing
