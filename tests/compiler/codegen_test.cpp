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

TEST_CASE("terms that are equal as written cancel exactly") {
    for (const char* rate : {"L^2 - x^2", "square - x^2", "0.3*x - 0.3*y", "x*y - L*L", "x/L - 1", "(x/3)^2 - (L/3)^2",
                             "x/(x + y) + y/(x + y) - 1", "log(x/L)", "7*x*(3*y) - 7*L*(3*L)"}) {
        const odec::Model model = odec::compile(
            std::string("param L = 1, square = L^2\ninit x = L, y = L\ny' = x - y\ntime 0 .. 50\nx' = ") + rate);
        for (const std::string method : {"taylor", "dop853", "rk4"}) {
            for (const double size : {0.7, 49.0, 1.1, 0.09, 3.7}) {
                INFO(rate, " by ", method, " at ", size);
                odec::Options options{.method = method, .set = {{"L", size}}};
                if (method == "rk4") options.step = 0.1;
                CHECK(last(solved(model, options), "x") == size);
            }
        }
    }
}

TEST_CASE("the fixed-step loop keeps an unstable equilibrium that is given as a product") {
    const char* const text =
        "param a = 0.3, L = 0.7\ninit x = L, x' = 0, y = a*L\nx'' = a*x - y\ny' = 0\ntime 0 .. 200";
    CHECK(last(text, "x", {.method = "rk4", .step = 0.1}) == 0.7);
}

TEST_CASE("a CD step leaves an unstable equilibrium where it is") {
    const char* const text = "param a = 0.3\ninit p = 0.7, q = 0.7\np' = a*p - a*q\nq' = 0\ntime 0 .. 200";
    for (const std::string method : {"cd", "esimm4"}) CHECK(last(text, "p", {.method = method}) == 0.7);
}

TEST_CASE("the fixed-step loop takes a choice between quotients") {
    const odec::Model axon = example("models/hodgkin_huxley");
    const double expected = last(solved(axon, {.method = "dop853", .rtol = 1e-10, .to = 10}), "v");
    for (const std::string method : {"rk4", "ab4", "lil4", "esimm4"}) {
        CHECK(last(solved(axon, {.method = method, .step = 0.002, .to = 10}), "v") == near(expected, 1e-5));
    }
}

TEST_CASE("a root of an exact zero is defined") {
    const odec::Model model = odec::compile("param L = 1\ninit x = L, s = 0\nx' = -1\ns' = sqrt(L^2 - x^2)");
    for (const double size : {0.7, 0.3, 1.1, 1.7, 2.9}) {
        const double quarter_circle = std::atan(1.0) * size * size;
        CHECK(last(solved(model, {.to = size, .set = {{"L", size}}}), "s") == near(quarter_circle, 1e-5));
    }
}

TEST_CASE("identical chaotic subsystems stay identical") {
    const char* const ring_of_lorenz = R"(
        const N = 2, wobble = 0
        init x[i] = 1, y[i] = 1, z[i] = 1 for i in 1..N
        x[i]' = 10*(y[i] - x[i]) + 0.1*x[if(i < N, i + 1, 1)] - 0.1*x[i] for i in 1..N
        y[i]' = 28*x[i] - x[i]*z[i] - y[i] + wobble*sin(z[i]) for i in 1..N
        z[i]' = x[i]*y[i] - 8*z[i]/3 for i in 1..N
        output gap = sum(abs(x[i] - x[1]) for i in 1..N)
        time 0 .. 60)";
    for (const auto& [count, wobble] : {std::pair{2.0, 0.0}, {5.0, 1.0}, {131.0, 1.0}}) {
        const odec::Model model = odec::compile(ring_of_lorenz, {.constants = {{"N", count}, {"wobble", wobble}}});
        for (const odec::Options& options :
             {odec::Options{.method = "taylor"}, {.method = "dop853"}, {.method = "rk4", .step = 0.01}}) {
            INFO(count, " by ", *options.method);
            CHECK(last(solved(model, options), "gap") == 0);
        }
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
