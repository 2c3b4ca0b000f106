// Pinned work at the default tolerances, so that lost efficiency fails. The answers are checked in tests/cases.
#include <random>

#include "tests/support.hpp"

namespace {

struct Pin {
    const char* model;
    const char* method;
    double attempts;
    double evaluations;
};

constexpr Pin pins[]{
    {"rossler", "auto", 118, 127},
    {"arenstorf", "auto", 85, 178},
    {"pleiades", "auto", 220, 2651},
    {"hodgkin_huxley", "auto", 147, 160},
    {"robertson", "auto", 482, 4361},
    {"hires", "auto", 730, 6104},
    {"van_der_pol", "auto", 1145, 8869},
    {"pollution", "auto", 447, 4468},
    {"brusselator", "auto", 446, 651},
    {"rossler", "dop853", 348, 4180},
    {"rossler", "adams", 796, 1526},
    {"rossler", "lil4", 3493, 7168},
    {"rossler", "esimm5", 2663, 10651},
    {"rossler", "ab4", 3660, 3664},
    {"rossler", "am4", 2192, 5418},
    {"hires", "bdf", 682, 1462},
    {"hires", "bdf4", 1045, 2314},
    {"hires", "lil4", 1112, 2460},
    {"hires", "tdmm2", 247, 818},
    {"hires", "tdmm", 157, 538},
    {"hires", "lil", 730, 1559},
    {"van_der_pol", "bdf", 2419, 4960},
    {"van_der_pol", "tdhlm1", 3200, 19214},
    {"van_der_pol", "tdmm1", 1514, 4608},
    {"robertson", "tdmm3", 395, 1283},
    {"pollution", "tdhlm2", 496, 2896},
    {"rossler", "esimm", 1704, 8524},
    {"rossler", "lil", 2125, 4254},
    {"rossler", "tdhlm2", 1001, 7649},
};

TEST_CASE("the benchmark's models take no more work than they did") {
    // Rounding differs between CPUs, and with it a few decisions.
    constexpr double margin = 1.15;
    for (const Pin& pin : pins) {
        INFO(std::string(pin.model), " ", std::string(pin.method));
        const odec::Model model = testing::example(std::string("bench/models/") + pin.model);
        const odec::Stats stats = testing::solved(model, {.method = pin.method, .rows = odec::Rows::final()}).stats;
        CHECK(static_cast<double>(stats.steps + stats.rejected) < margin * pin.attempts);
        CHECK(static_cast<double>(stats.rhs_evals) < margin * pin.evaluations);
    }
}

TEST_CASE("auto finds a fast state, however small it is beside the others") {
    // A ladder of binding steps, whose equilibrium is a geometric series, feeds z.
    const odec::Model model = odec::compile(R"(
        param up = 1, feed = 1, fast = 1, total = 1
        init u[i] = if(i == 0, total, 0) for i in 0..5
        init z = 0, p = total, q = 0
        let r[i] = up*u[i - 1] - u[i] for i in 1..5
        let r[6] = feed*u[5] - fast*z
        u[0]' = -r[1]
        u[i]' = r[i] - r[i + 1] for i in 1..5
        z' = r[6]
        p' = 1e4*q - p
        q' = p - 1e4*q
        time 0 .. 50)");
    std::mt19937 random(1);
    const auto power_of_ten = [&](double least, double most) {
        return std::pow(10, std::uniform_real_distribution(least, most)(random));
    };
    for (int count = 0; count < 20; ++count) {
        const double up = power_of_ten(-4, -2);
        const double total = power_of_ten(-6, 0);
        const odec::Options options{
            .set = {{"up", up}, {"total", total}, {"feed", power_of_ten(-8, -4)}, {"fast", power_of_ten(5, 7)}},
            .max_steps = 500};
        CHECK(testing::last(testing::solved(model, options), "u[0]") == testing::near(total * (1 - up), 1e-7));
    }
}

}  // namespace
