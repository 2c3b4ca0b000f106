// A failed run names the time, the state and the cause, and keeps its rows.
#include "tests/support.hpp"

namespace {

using namespace testing;
using doctest::Contains;

odec::Solution failed(const odec::Model& model, const odec::Options& options, const char* state, const char* cause) {
    odec::Solution solution = model.solve(options);
    CHECK(solution.status == odec::Status::Failed);
    CHECK(solution.message.c_str() == Contains("at t = "));
    CHECK(solution.message.c_str() == Contains(state));
    CHECK(solution.message.c_str() == Contains(cause));
    CHECK(std::ranges::all_of(solution.values, [](double value) { return std::isfinite(value); }));
    return solution;
}

TEST_CASE("a blow-up") {
    const odec::Model model = odec::compile("init calm = 1, wild = 1\ncalm' = -calm\nwild' = wild^2\ntime 0 .. 2");
    for (const std::string& method : engines) {
        INFO(method);
        const odec::Solution solution = failed(model, {.method = method}, "`wild`", "blows up");
        CHECK(solution.time == near(1, 1e-4));
        CHECK(solution.size() >= 500);
    }
    for (const std::string method : {"rk4", "lil4", "esimm4", "tdmm1", "bdf2"}) {
        INFO(method);
        failed(model, {.method = method, .step = 0.01}, "`wild`", "blow");
    }
}

TEST_CASE("a domain error") {
    const odec::Model model = odec::compile("init x = 1, y = 0\nx' = -1\ny' = sqrt(x)\ntime 0 .. 2");
    for (const std::string& method : engines) {
        INFO(method);
        CHECK(failed(model, {.method = method}, "`y`", "domain error").time == near(1, 1e-6));
    }
    failed(model, {.method = "rk4", .step = 0.03}, "`y`", "domain error");
    CHECK(failed(model, {.set = {{"x", -1}}}, "`y`", "domain error").time == 0);
}

TEST_CASE("stiffness under a non-stiff method") {
    const odec::Model model = odec::compile("init slow = 1, fast = 0\nslow' = -slow/10\nfast' = 1e12*(slow - fast)");
    for (const std::string method : {"dop853", "taylor", "adams", "ab3"}) {
        INFO(method);
        failed(model, {.method = method}, "`fast`", "stiff");
    }
    failed(model, {.method = "rk4", .step = 0.01}, "`fast`", "stiff");
}

TEST_CASE("TDHLM's island of instability") {
    const odec::Model model = odec::compile("init y = 1\ny' = -2.4*y\ntime 0 .. 200");
    failed(model, {.method = "tdhlm3", .step = 1}, "`y`", "island");
    CHECK(std::abs(last(solved(model, {.method = "tdhlm3"}), "y")) < 1e-9);
}

TEST_CASE("an unreachable tolerance") { failed(manufactured(), {.rtol = 1e-20, .atol = 1e-20}, "`x`", "unreachable"); }

TEST_CASE("a budget of steps") {
    CHECK(failed(manufactured(), {.method = "lil2", .max_steps = 20}, "`", "`max_steps` = 20").stats.steps == 20);
}

}  // namespace
