// No engine steps over a feature of f, and a feature without effect costs nothing. The answers are closed forms.
#include <numbers>

#include "tests/support.hpp"

namespace {

using namespace testing;
using odec::Rows;
using std::numbers::pi;

void each_gives(const std::string& text, double expected) {
    const odec::Model model = odec::compile(text);
    for (const std::string method : {"auto", "dop853", "adams", "bdf", "lil4"}) {
        INFO(method, " on ", text);
        const odec::Solution solution = solved(model, {.method = method, .rows = Rows::final()});
        CHECK(last(solution, "y") == near(expected, 2e-5));
        CHECK(solution.warnings.empty());
    }
}

std::int64_t attempts(const std::string& text) {
    const odec::Stats stats = solved(odec::compile(text)).stats;
    return stats.steps + stats.rejected;
}

TEST_CASE("a narrow feature in any state is found, whatever function makes it") {
    // x = eᵗ, so y gains the area of the bump in u, over 1000.
    const auto gains = [](const std::string& bump, double area) {
        each_gives("init x = 1, y = 1\nx' = x\nlet u = 1000*(x - 20)\ny' = 1000*x*(" + bump + ")\ntime 0 .. 4",
                   1 + area);
    };
    gains("exp(-u^2)", std::sqrt(pi));
    gains("1/(1 + u^8)", pi / 4 / std::sin(pi / 8));
    gains("(1 + u^2)^-2.5", 4.0 / 3);
    gains("1 - tanh(u)^2", 2);
    gains("erf(u + 1) - erf(u - 1)", 4);
    gains("erfc(u)*erfc(-u)", 2 * std::sqrt(2 / pi));
    gains("exp(-hypot(u, 0))", 2);
}

TEST_CASE("a pulse is found while another operation is on its plateau") {
    each_gives("init y = 1\ny' = exp(-(70*(t - 11.7))^2) + exp(-(200*(t + 1))^2)\ntime 0 .. 20",
               1 + std::sqrt(pi) / 70);
}

TEST_CASE("a polynomial of high degree is a pulse too") {
    // Euler's beta function.
    each_gives("init y = 1\ny' = (t*(2 - t))^30\ntime 0 .. 2", 1 + std::sqrt(pi) * std::tgamma(31) / std::tgamma(31.5));
}

TEST_CASE("a state is trapped by a thin barrier, even one only a few tolerances thick") {
    const odec::Model model = odec::compile("init y = 0\ny' = 1 - 2*exp(-(1e5*(y - 1))^2)\ntime 0 .. 2");
    for (const double tolerance : {1e-6, 1e-8}) {
        const odec::Options options{.rtol = tolerance, .atol = tolerance};
        CHECK(last(solved(model, options), "y") == near(1, 1e-3));
    }
}

TEST_CASE("a saturating law holds however it is written") {
    for (const std::string law : {"s/(K + s)", "1/(1 + K/s)", "1 - K/(K + s)", "(s/K)*(1 + s/K)^-1"}) {
        const odec::Model model = odec::compile("param K = 1e-12\ninit s = 1\ns' = -(" + law + ")\ntime 0 .. 3");
        for (const std::string method : {"auto", "bdf", "lil4"}) {
            INFO(method, " on ", law);
            const odec::Solution solution = solved(model, {.method = method, .max_steps = 5000});
            CHECK(std::abs(last(solution, "s")) < 1e-12);
            CHECK(solution.warnings.empty());
        }
    }
}

TEST_CASE("a feature without effect costs no step") {
    const std::string start = "param height = 0\ninit y = 1, off = 0\noff' = -off\ntime 0 .. 5\ny' = -y";
    const std::int64_t plain = attempts(start);
    CHECK(attempts(start + " + height*exp(-(300*sin(7*t))^2)") == plain);
    CHECK(attempts(start + " + off*atan(1e4*(y - 0.5))") <= plain + 1);
    CHECK(attempts(start + " + 1e-20*sin(3*t)") == plain);
    CHECK(attempts(start + " + 1 + tanh(1000*(t - 6))") == plain);
}

}  // namespace
