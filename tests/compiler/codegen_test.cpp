// Generated code, straight and in loops, against the same equations written in C++.
#include <array>

#include "api/access.hpp"
#include "tests/support.hpp"

namespace {

using namespace testing;

const char* const ring = R"(
    const N = 4
    param k = 0.7
    let mean = sum(u[j] for j in 1..N)/N
    init u[i] = sin(i), v[i] = 1.5 + cos(3*i) for i in 1..N
    u[i]' = k*(u[if(i < N, i + 1, 1)] - u[i])/v[i] + exp(-v[i])*i/N + mean*t for i in 1..N
    v[i]' = sin(u[i])*sqrt(v[N + 1 - i]) - if(u[i] > 0, v[i]^1.5, tanh(v[i])) for i in 1..N)";

odec::Model ring_of(std::size_t size) { return odec::compile(ring, {.constants = {{"N", static_cast<double>(size)}}}); }

TEST_CASE("every size gives the same equations") {
    for (const std::size_t n : {1, 2, 3, 5, 8, 13, 30, 67, 258, 1001}) {
        INFO(n);
        odec::Equations equations(ring_of(n));
        const std::vector<double> x = equations.initial_state();
        std::vector<double> rates(2 * n);
        equations.f(0.25, x, rates);
        const double* u = x.data();
        const double* v = u + n;
        const auto count = static_cast<double>(n);
        double mean = 0;
        for (std::size_t i = 0; i < n; ++i) mean += u[i] / count;
        double error = 0;
        for (std::size_t i = 0; i < n; ++i) {
            const double place = static_cast<double>(i + 1) / count;
            error += std::abs(0.7 * (u[(i + 1) % n] - u[i]) / v[i] + std::exp(-v[i]) * place + mean / 4 - rates[i]);
            error += std::abs(std::sin(u[i]) * std::sqrt(v[n - 1 - i]) -
                              (u[i] > 0 ? std::pow(v[i], 1.5) : std::tanh(v[i])) - rates[n + i]);
        }
        CHECK(error < 2e-15 * count);
    }
}

TEST_CASE("indexed statements stay loops") {
    const auto lines = [](double size) {
        const odec::Model model = example("models/brusselator", {.constants = {{"N", size}}});
        return std::ranges::count(odec::detail::Access::llvm_ir(model, {.method = "bdf"}), '\n');
    };
    CHECK(lines(20'000) < 2 * lines(500));
}

TEST_CASE("bodies that share their pair's force keep their momentum and energy") {
    const odec::Model model = odec::compile(R"(
        const N = 6
        param m[i] = i for i in 1..N
        init x[i] = i*cos(2*i), y[i] = i*sin(2*i), x[i]' = -sin(2*i), y[i]' = cos(2*i) for i in 1..N
        let r2[i][j] = (x[i] - x[j])^2 + (y[i] - y[j])^2 + 0.1 for i in 1..N, j in 1..N
        x[i]'' = sum(m[j]*(x[j] - x[i])/r2[i][j]^1.5 for j in 1..N if j != i) for i in 1..N
        y[i]'' = sum(m[j]*(y[j] - y[i])/r2[i][j]^1.5 for j in 1..N if j != i) for i in 1..N
        output momentum = sum(m[i]*x[i]' for i in 1..N)
        output energy = sum(m[i]*((x[i]'^2 + y[i]'^2)/2 - sum(m[j]/sqrt(r2[i][j]) for j in 1..i-1)) for i in 1..N)
        time 0 .. 3)");
    const odec::Solution start = solved(model, {.to = 0});
    for (const std::string method : {"taylor", "dop853", "adams"}) {
        INFO(method);
        const odec::Solution end = solved(model, {.method = method, .rtol = 1e-11, .atol = 1e-11});
        CHECK(last(end, "momentum") == near(last(start, "momentum"), 1e-11));
        CHECK(last(end, "energy") == near(last(start, "energy"), 1e-7));
    }
}

TEST_CASE("the compiled fixed-step loop is the same formula at every size") {
    const auto copies = [](double size, const odec::Options& options) {
        const char* text = "const N = 1\ninit u[i] = 1 for i in 1..N\nu[i]' = cos(t) - u[i]^2/i for i in 1..N";
        return last(solved(odec::compile(text, {.constants = {{"N", size}}}), options), "u[1]");
    };
    for (const std::string method : {"lil3", "ab4", "bdf2", "esimm4", "rk4"}) {
        for (const auto corrector : {odec::Corrector::Converge, odec::Corrector::Pece}) {
            const odec::Options options{.method = method, .step = 0.05, .corrector = corrector, .to = 3};
            const double alone = copies(1, options);
            for (const double size : {2, 5, 400}) {
                INFO(method, " ", size);
                CHECK(copies(size, options) == near(alone, 1e-11));
            }
        }
    }
}

}  // namespace
