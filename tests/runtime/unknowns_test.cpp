// An unknown keeps to its branch, and passes the points at which its constraint is flat.
#include <fmt/format.h>

#include "tests/support.hpp"

namespace {

using namespace testing;
using doctest::Contains;

const std::vector<std::string> constraint_methods{"auto", "bdf", "lil4", "rodas5p", "dop853", "esimm", "tdhlm2"};

std::string two_tanks(const std::string& law, const std::string& start, const std::string& feed = "0") {
    return fmt::format("init {}\nunknown q = 0\n0 = {} - (a - b)\na' = {} - q\nb' = q\ntime 0 .. 10", start, law, feed);
}

TEST_CASE("a flow comes to rest, however its law is spelt") {
    for (const std::string law : {"q*abs(q)", "sign(2*q)*q^2", "if(q < 0, -q^2, q^2)", "max(q, 0)^2 - min(q, 0)^2"}) {
        const odec::Model model = odec::compile(two_tanks(law, "a = 2, b = 1"));
        for (const std::string& method : constraint_methods) {
            INFO(method, " on ", law);
            const odec::Solution solution = solved(model, {.method = method, .rows = odec::Rows::every(0.25)});
            // The difference is (1 − t)² until t = 1.
            for (std::size_t i = 0; i < solution.size(); ++i) {
                const auto [t, a, b, q] =
                    std::tuple(solution.row(i)[0], solution.row(i)[1], solution.row(i)[2], solution.row(i)[3]);
                CHECK(std::abs(a - b - std::pow(std::max(1 - t, 0.0), 2)) < 1e-6);
                CHECK(std::abs(q * std::abs(q) - (a - b)) < 1e-12);
            }
            CHECK(solution.stats.steps < 5000);
        }
    }
}

TEST_CASE("a flow starts at rest, and turns round") {
    // The feed makes q = sin t.
    const odec::Model model = odec::compile(two_tanks("q*abs(q)", "a = 1, b = 1", "2*sin(t) + 2*abs(sin(t))*cos(t)"));
    for (const std::string& method : constraint_methods) {
        INFO(method);
        CHECK(last(solved(model, {.method = method}), "b") == near(2 - std::cos(10), 1e-5));
    }
}

TEST_CASE("the guess chooses the way out of a double root") {
    for (const double side : {1.0, -1.0}) {
        const odec::Model model =
            odec::compile(fmt::format("init x = 0\nunknown y = {}\nx' = y\n0 = y^2 - 4*t^2\ntime 0 .. 3", side));
        for (const std::string& method : constraint_methods) {
            INFO(method, " from ", side);
            CHECK(last(solved(model, {.method = method}), "x") == near(9 * side, 1e-6));
        }
    }
}

TEST_CASE("an unknown never crosses a pole") {
    const double free = (-1.02 + std::sqrt(1.02 * 1.02 + 0.08)) / 2;
    for (const std::string bound : {"2*C/(0.02 + C)", "2*C*(0.02 + C)/(0.02 + C)^2", "2/(1 + 0.02/C)"}) {
        INFO(bound);
        const std::string text = "init A = 10\nunknown C = 8\nA' = 0\n0 = C + " + bound + " - A\n";
        CHECK(last(text + "at 5: A = 0.1*A", "C") == near(free, 1e-10));
        CHECK(last(text, "C", {.set = {{"A", 1}}}) == near(free, 1e-10));
    }
}

TEST_CASE("an unknown stays on its branch through any kind of jump") {
    // From the old complex, Newton's method would find the other root, which is more than there is of the ligand.
    const double complex = (1.11 - std::sqrt(1.11 * 1.11 - 0.4)) / 2;
    const std::string binding = "unknown c = 0\n0 = (1 - c)*(L - c) - 0.01*c\n";
    for (const std::string change : {"init L = 5\nL' = 0\nat 1: L = 0.1", "param L = 5\nat 1: L = 0.1",
                                     "let L = if(t < 1, 5, 0.1)", "table u = hold(0: 5, 1: 0.1)\nlet L = u(t)"}) {
        INFO(change);
        const odec::Solution solution = solved(odec::compile(binding + change));
        CHECK(last(solution, "c") == near(complex, 1e-10));
        CHECK(solution.warnings.empty());
    }
    odec::Integrator run(odec::compile(binding + "param L = 5"));
    run.advance_to(1);
    run.set("L", 0.1);
    CHECK(run.get("c") == near(complex, 1e-10));
}

TEST_CASE("a jump past the end of a branch is warned of") {
    const odec::Solution solution = solved(odec::compile("unknown z = -1\n0 = z^3 - z - if(t < 1, 0, 6)"));
    CHECK(last(solution, "z") == near(2, 1e-12));
    REQUIRE(solution.warnings.size() == 1);
    CHECK(solution.warnings[0].c_str() == Contains("past the end of its branch, near -0.57"));
}

TEST_CASE("an unknown skips no period") {
    CHECK(last("unknown z = 1.5\n0 = sin(z) - if(t < 1, 0.999, -0.999)", "z") == near(std::asin(-0.999), 1e-10));
}

TEST_CASE("a pulse in a constraint is not stepped over") {
    const odec::Model model =
        odec::compile("init x = 0\nunknown z\nx' = z\n0 = asinh(z) - asinh(exp(-((t - 7)/0.01)^2))");
    for (const std::string& method : constraint_methods) {
        INFO(method);
        CHECK(last(solved(model, {.method = method}), "x") == near(0.01 * std::sqrt(std::acos(-1)), 1e-5));
    }
}

TEST_CASE("a high power of a wave does not pass for rounding") {
    const std::string wave = "(sin(t + 6)^24 + 0.01)";
    CHECK(last("unknown z\n0 = asinh(z) - asinh" + wave, "z", {.to = 0}) ==
          near(std::pow(std::sin(6), 24) + 0.01, 1e-12));
}

TEST_CASE("a long chain of nonlinear constraints takes the steps of a short one") {
    // Each u[i] is sin(πi/(N + 1)) times q, which decays at the rate 1.
    const auto chain = [](int length) {
        return odec::compile(fmt::format(R"(
            const N = {}
            init q = 1
            let u[0] = 0, u[N+1] = 0, mode[i] = sin(pi*i/(N + 1)) for i in 0..N+1
            unknown u[i] = 0 for i in 1..N
            0 = 2*u[i] - u[i-1] - u[i+1] + u[i]^3 - q*(2*mode[i] - mode[i-1] - mode[i+1]) - (q*mode[i])^3 for i in 1..N
            q' = -u[(N + 1)/2]
            time 0 .. 1)",
                                         length));
    };
    for (const std::string method : {"auto", "bdf", "rodas5p"}) {
        INFO(method);
        const odec::Solution solution = solved(chain(999), {.method = method, .rows = odec::Rows::final()});
        CHECK(last(solution, "q") == near(std::exp(-1), 1e-6));
        CHECK(solution.stats.steps <= 2 * solved(chain(9), {.method = method}).stats.steps);
    }
}

TEST_CASE("unknowns that follow each other are found in turn") {
    const odec::Model model = odec::compile(R"(
        let z[0] = 2 + t
        unknown z[i] = 0 for i in 1..20
        0 = z[i] + z[i]^3 - z[i-1] - z[i-1]^3 for i in 1..20
        time 0 .. 1)");
    CHECK(last(solved(model), "z[20]") == near(3, 1e-10));
}

}  // namespace
