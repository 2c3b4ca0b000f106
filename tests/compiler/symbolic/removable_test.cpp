// Removable singularities, against their power series worked out by hand.
#include <fmt/format.h>

#include <array>

#include "tests/support.hpp"

namespace {

using namespace testing;

double rate_of(const std::string& text, double x = 0) {
    odec::Equations equations(odec::compile(text));
    std::array<double, 1> rate{};
    equations.f(0, std::array{x}, rate);
    return rate[0];
}

struct Case {
    const char* rate;
    std::array<double, 4> series;  // In u = x − 2.

    [[nodiscard]] double at(double u) const { return series[0] + u * (series[1] + u * (series[2] + u * series[3])); }
};

constexpr std::array bernoulli{1.0, -0.5, 1.0 / 12, 0.0};
const std::vector<Case> spellings{
    {"u/(exp(u) - 1)", bernoulli},
    {"u/expm1(u)", bernoulli},
    {"(2 - x)/(1 - exp(x - 2))", bernoulli},
    {"u*exp(-u)/(1 - exp(-u))", bernoulli},
    {"0.1*(10*x - 20)/(exp(u) - 1)", bernoulli},
    {"u*(1/(exp(u) - 1))", bernoulli},
    {"u*(exp(u) - 1)^-1", bernoulli},
    {"u/(exp(x)*exp(-2) - 1)", bernoulli},
    {"u/(1/exp(-u) - 1)", bernoulli},
    {"u*exp(2)/(exp(x) - exp(2))", bernoulli},
    {"(x - two)/(exp(u) - 1)", bernoulli},
    {"u/(1 - exp(-u/k))", {4, 0.5, 1.0 / 48, 0}},
    {"u/(exp(u/2) - exp(-u/2))", {1, 0, -1.0 / 24, 0}},
    {"(exp(u) - 1)/u", {1, 0.5, 1.0 / 6, 1.0 / 24}},
    {"(exp(2*u) - 1)/(exp(u) - 1)", {2, 1, 0.5, 1.0 / 6}},
    {"(exp(u) - 1 - u)/u^2", {0.5, 1.0 / 6, 1.0 / 24, 1.0 / 120}},
    {"(1 - cos(u))/u", {0, 0.5, 0, -1.0 / 24}},
    {"(u - sin(u))/u^3", {1.0 / 6, 0, -1.0 / 120, 0}},
    {"sin(u)/u", {1, 0, -1.0 / 6, 0}},
    {"atan(u/2)/u", {0.5, 0, -1.0 / 24, 0}},
    {"u/log(x/2)", {2, 0.5, -1.0 / 24, 1.0 / 96}},
    {"(sqrt(1 + u) - 1)/u", {0.5, -0.125, 0.0625, -5.0 / 128}},
    {"(x^2 - 4)/(x - 2)", {4, 1, 0, 0}},
    {"(1 - (x/2)^4)/(1 - (x/2)^2)", {2, 1, 0.25, 0}},
};
constexpr std::array offsets{0.0, 1e-15, -1e-12, 1e-9, -1e-6, 1e-4};

TEST_CASE("a removable 0/0 is accurate in every spelling, derivatives included") {
    for (const Case& spelling : spellings) {
        odec::Equations equations(
            odec::compile(fmt::format("param k = 4, two = 2\nlet u = x - 2\ninit x = 0\nx' = {}", spelling.rate)));
        for (const double offset : offsets) {
            INFO(std::string(spelling.rate), " at ", offset);
            const std::array x{2 + offset};
            const double u = x[0] - 2;
            const auto& series = spelling.series;
            const double value = spelling.at(u);
            const double by_x = series[1] + u * (2 * series[2] + 3 * u * series[3]);
            const double twice = 2 * series[2] + 6 * u * series[3];
            std::array<std::array<double, 1>, 4> found{};
            equations.f(0, x, found[0]);
            equations.jacobian(0, x, found[1]);
            equations.derivatives(0, x, found[2], found[3]);
            CHECK(found[0][0] == (value == 0 ? doctest::Approx(0).epsilon(1e-300) : near(value, 1e-14)));
            CHECK(found[1][0] == doctest::Approx(by_x).epsilon(1e-12));
            CHECK(found[2][0] == doctest::Approx(by_x * value).epsilon(1e-12));
            CHECK(found[3][0] == doctest::Approx((twice * value + by_x * by_x) * value).epsilon(1e-8));
        }
    }
}

TEST_CASE("its argument may be a parameter, a constant, a function's argument or an initial value") {
    for (const Case& spelling : spellings) {
        for (const char* form : {"param x = {1}\nlet u = x - 2\ninit y = 0\ny' = {0}",
                                 "const x = {1}\nlet u = x - 2\ninit y = 0\ny' = (1 + y)*{0}",
                                 "func f(x) = g(x, x - 2)\nfunc g(x, u) = {0}\ninit y = 0\ny' = f({1})",
                                 "param x = {1}, p = {0}\nlet u = x - 2\ninit y = 0\ny' = p",
                                 "let u = x - 2\ninit x = {1}, y = {0}\nx' = y\ny' = y"}) {
            for (const double offset : {0.0, 1e-15, -1e-9}) {
                const std::string text =
                    "const k = 4, two = 2\n" + fmt::format(fmt::runtime(form), spelling.rate, 2 + offset);
                INFO(text);
                odec::Equations equations(odec::compile(text));
                const std::vector<double> x = equations.initial_state();
                std::vector<double> rates(x.size());
                equations.f(0, x, rates);
                CHECK(rates[0] == doctest::Approx(spelling.at(offset)).epsilon(1e-13));
            }
        }
    }
}

TEST_CASE("its argument may be any expression, and its limit may vary") {
    CHECK(rate_of("let r = sqrt(x^2 + t^2)\ninit x = 0\nx' = sin(3*r)/r") == near(3, 1e-15));
    CHECK(rate_of("init x = 0\nx' = sin(2*x)*sin(3*t)/(x*t)") == near(6, 1e-15));
    CHECK(rate_of("param k = 0\ninit x = 0\nx' = (exp(k*x) - 1)/(k*x)", 5) == near(1, 1e-15));
    CHECK(rate_of("param p = 0\ninit x = 1\nx' = (x^p - 1)/p", 3) == near(std::log(3), 1e-15));
    const char* const bateman = "param a = 2, b = 2\ninit q = 0\nq' = (exp(-a*t) - exp(-b*t))/(b - a)\ntime 0 .. 30";
    for (const std::string& method : engines) {
        INFO(method);
        CHECK(last(bateman, "q", {.method = method}) == near(0.25, 1e-4));
        CHECK(last(bateman, "q", {.method = method, .set = {{"b", 4}}}) == near(0.125, 1e-4));
    }
    const char* const jump = "init x = 0, y = 0\nx' = 0\ny' = 0\nwhen t > 1: y = x/(exp(x/7) - 1)";
    CHECK(last(jump, "y") == near(7, 1e-15));
}

TEST_CASE("away from the singularity the quotient is as written") {
    for (double x = -30; x < 30; x += 0.0137 + 0.05 * std::abs(x)) {
        INFO(x);
        static odec::Equations equations(odec::compile(R"(
            init x = 0, a = 0, b = 0, c = 0
            x' = x/(exp(x) - 1)
            a' = sin(x^3)/x
            b' = (x + x*exp(-(x - 12)^2))/x
            c' = x/sin(x))"));
        std::array<double, 4> rates{};
        equations.f(0, std::array{x, 0.0, 0.0, 0.0}, rates);
        CHECK(rates[0] == near(x / std::expm1(x), 1e-14));
        CHECK(rates[1] == near(std::sin(x * x * x) / x, 1e-13));
        CHECK(rates[2] == near(1 + std::exp(-(x - 12) * (x - 12)), 1e-14));
        CHECK(rates[3] == near(x / std::sin(x), 1e-14));
    }
}

TEST_CASE("a pole stays a pole") {
    CHECK_FALSE(std::isfinite(rate_of("init x = 0\nx' = sin(x)/x^2")));
    CHECK(rate_of("init x = 0\nx' = (sin(x) + max(0, t + 1 - 1e-3) - 1)/x", 1e-3) == doctest::Approx(0).epsilon(1e-6));
    CHECK(rate_of("init x = 0\nx' = (sin(x) + 1e-3*heav(-t))/x", 1e-3) == near(2, 1e-6));
    // Removable for the defaults only.
    odec::Equations equations(odec::compile("param a = 2, b = 2\ninit x = 0\nx' = (x - a)/(exp(x - b) - 1)"));
    equations.set("a", 1.999);
    std::array<double, 1> rate{};
    equations.f(0, std::array{2.001}, rate);
    CHECK(rate[0] == near(0.002 / std::expm1(0.001), 1e-11));
}

}  // namespace
