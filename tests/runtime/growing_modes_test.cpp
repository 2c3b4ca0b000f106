// Implicit engines do not rest on a solution that has become unstable.
#include <fmt/format.h>

#include <random>

#include "odec/verify.hpp"
#include "runtime/linear/growth.hpp"
#include "tests/support.hpp"

namespace {

using namespace testing;
using doctest::Contains;

/// The radius ends at √mu, less a lag of about 3e-4.
const std::string slow_hopf = R"(
    let mu = -0.02 + 1e-5*t
    init x = 1, y = 2, s = 0
    let u = x - 1 - s, v = y - 2, q = u^2 + v^2
    x' = mu*u - v - u*q
    y' = u + mu*v - v*q
    s' = mu - s
    output radius = sqrt(q)
    time 0 .. 6000
)";

TEST_CASE("a slow passage through a Hopf point ends on the cycle") {
    const std::string bystanders = "init z[i] = 1 for i in 1..60\nz[i]' = i^2*(s - z[i]) for i in 1..60";
    const std::string constraint = "unknown w\n0 = sinh(w) - x";
    for (const std::string& more : {std::string(), bystanders, constraint}) {
        const odec::Model model = odec::compile(slow_hopf + more);
        for (const std::string method : {"auto", "bdf", "rodas5p", "tdhlm2"}) {
            INFO(method, " with ", more);
            const odec::Solution solution = solved(model, {.method = method, .rows = odec::Rows::final()});
            const bool has_warned =
                solution.warnings.size() == 1 && solution.warnings[0].find("unstable") != std::string::npos;
            CHECK(has_warned);
            CHECK(last(solution, "radius") == near(0.2, 5e-3));
        }
    }
}

TEST_CASE("a spell of instability is found among any number of states that take no part in it") {
    // A disturbance grows by exp(149) while mu is above 0, so the heat depends on rounding, and the run must say so.
    const std::string text = R"(
        const N = 1
        let mu = -0.02 + 0.06*exp(-((t - 20000)/3000)^2)
        init x = 1, y = 2, s = 0, heat = 0
        let u = x - 1 - s, v = y - 2, q = u^2 + v^2
        x' = mu*u - v - u*q
        y' = u + mu*v - v*q
        s' = 1e-5 - 1e-4*s
        heat' = q
        init z[i] = 1 for i in 1..N
        z[i]' = s - 3*z[i] for i in 1..N
        time 0 .. 100000)";
    for (const double count : {1, 10, 60, 500}) {
        for (const std::string method : {"auto", "tdhlm2"}) {
            INFO(method, " with ", count);
            const odec::Model model = odec::compile(text, {.constants = {{"N", count}}});
            const odec::Solution solution = solved(model, {.method = method, .rows = odec::Rows::final()});
            REQUIRE(solution.warnings.size() == 1);
            CHECK(solution.warnings[0].c_str() == Contains("unstable"));
        }
    }
}

TEST_CASE("an engine that does not damp the mode warns of its onset too") {
    for (const std::string method : {"lil4", "dop853", "esimm"}) {
        INFO(method);
        CHECK(solved(odec::compile(slow_hopf), {.method = method}).warnings.size() == 1);
    }
}

TEST_CASE("a check does not vouch for what follows an onset that rounding decides") {
    const odec::Verification check = odec::verify(odec::compile(slow_hopf));
    CHECK(check.summary.c_str() == Contains("no digits can be trusted"));
    CHECK(check.trusted_until > 2000);
    CHECK(check.trusted_until < 4000);
    CHECK(check.error_estimate > 0.01);
}

TEST_CASE("a mode that nothing can excite costs no steps") {
    const odec::Model model =
        odec::compile("init s = 2, i = 0, f = 0\ns' = 1 - s - 9*s*i\ni' = 9*s*i - i\nf' = 1e4*(s - f)\ntime 0 .. 1e6");
    for (const std::string method : {"auto", "bdf"}) {
        const odec::Solution solution = solved(model, {.method = method});
        CHECK(solution.stats.steps < 1000);
        CHECK(solution.warnings.empty());
    }
}

TEST_CASE("the growing eigenvalues of a matrix are found among rates of many decades") {
    std::mt19937_64 random(23);  // NOLINT(cert-msc32-c,cert-msc51-cpp): results must repeat.
    const auto uniform = [&] { return static_cast<double>(random() >> 11U) * 0x1p-53; };
    for (int trial = 0; trial < 300; ++trial) {
        const std::size_t n = 2 + random() % 31;
        const double growth = (trial % 2 == 0 ? 1 : -1) * std::pow(10, -3 * uniform());
        std::vector<double> a(n * n);
        for (std::size_t i = 2; i < n; ++i) a[i * n + i] = -std::pow(10, 7 * uniform() - 2);
        a[0] = a[n + 1] = growth;
        a[n] = -(a[1] = 3);
        // Shears keep the eigenvalues.
        for (std::size_t shear = 0; shear < 2 * n; ++shear) {
            const std::size_t i = random() % n;
            const std::size_t j = (i + 1 + random() % (n - 1)) % n;
            const double factor = uniform() - 0.5;
            for (std::size_t k = 0; k < n; ++k) a[k * n + i] += factor * a[k * n + j];
            for (std::size_t k = 0; k < n; ++k) a[j * n + k] -= factor * a[i * n + k];
        }
        INFO(trial);
        const odec::runtime::Eigenvalues found = odec::runtime::growing_eigenvalues(a.data(), n, 1e-4);
        REQUIRE(found.size() == (growth > 0 ? 1 : 0));
        if (growth > 0) CHECK(std::abs(found[0] - std::complex(growth, 3.0)) < 1e-6);
    }
}

}  // namespace
