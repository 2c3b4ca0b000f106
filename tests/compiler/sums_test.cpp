// Sums that stay loops, against the same sums written in C++, and against closed forms.
#include <bit>

#include "api/access.hpp"
#include "api/program.hpp"
#include "tests/support.hpp"

namespace {

using namespace testing;

constexpr int n = 107;

std::size_t looped_terms(const odec::Model& model) { return odec::detail::Access::program(model).info().looped_terms; }

odec::Model network(const std::string& rate, double size = n) {
    return odec::compile(R"(
        const N = 1
        param p = 0.7
        param w[i][j] = cos(i + 2*j) for i in 1..N, j in 1..N
        let g[i] = tanh(x[i]) for i in 1..N
        func near(a, b) = exp(-abs(a - b)/9)
        func halves(k) = if(k < 1, 0, 1 + halves(k/2))
        init x[i] = sin(i) for i in 1..N
        x[i]' = )" + rate + " for i in 1..N",
                         {.constants = {{"N", size}}});
}

struct SumCase {
    const char* rate;
    std::function<double(int, int, const std::function<double(int)>&)> term;
    bool is_loop = true;
};

TEST_CASE("a sum gives the same as a loop as it does written out") {
    using X = const std::function<double(int)>&;
    const std::vector<SumCase> cases{
        {"sum(sin(x[j] - x[i]) for j in 1..N)", [](int i, int j, X x) { return std::sin(x(j) - x(i)); }},
        {"sum(w[i][j]*cos(2*(x[i] - x[j])/p + t - i) for j in 1..N if j != i)",
         [](int i, int j, X x) {
             return i == j ? 0 : std::cos(i + 2 * j) * std::cos(2 * (x(i) - x(j)) / 0.7 + 0.25 - i);
         }},
        {"sum(sin(-(x[j]^2 + x[i]) + j) + sin(x[i]*x[j]) for j in 2..N)",
         [](int i, int j, X x) { return j < 2 ? 0 : std::sin(j - x(j) * x(j) - x(i)) + std::sin(x(i) * x(j)); }},
        {"sum(p/(j - i + x[j]/9 - x[i]/9) for j in 1..N if j != i)",
         [](int i, int j, X x) { return i == j ? 0 : 0.7 / (j - i + x(j) / 9 - x(i) / 9); }},
        {"sum(w[i][j]*g[j] for j in 1..N)", [](int i, int j, X x) { return std::cos(i + 2 * j) * std::tanh(x(j)); }},
        {"sum(near(i, j)*heav(x[j])*t for j in 1..N)",
         [](int i, int j, X x) { return x(j) >= 0 ? std::exp(-std::abs(i - j) / 9.0) / 4 : 0; }},
        {"sum(x[mod(i + k - 1, N) + 1]*k for k in -50..50)",
         [](int i, int j, X x) {
             const int k = (j - i + 53 + n) % n - 53;
             return std::abs(k) <= 50 ? x(j) * k : 0;
         }},
        {"sum(if(j > 1, x[j - 1], p)*x[i] for j in 1..N)",
         [](int i, int j, X x) { return (j > 1 ? x(j - 1) : 0.7) * x(i); }},
        {"sum(max(0, x[j] - x[i])^1.5 for j in 1..N)",
         [](int i, int j, X x) { return std::pow(std::max(0.0, x(j) - x(i)), 1.5); }},
        {"sum(x[i]*x[j] for j in 1..N + 1 - i)", [](int i, int j, X x) { return j <= n + 1 - i ? x(i) * x(j) : 0; }},
        {"sum(sin(x[j] - x[i])/(x[j] - x[i]) for j in 1..N)",
         [](int i, int j, X x) { return i == j ? 1 : std::sin(x(j) - x(i)) / (x(j) - x(i)); }},
        {"sum(sum(k*x[j]*x[i] for k in 1..3) for j in 1..N)", [](int i, int j, X x) { return 6 * x(i) * x(j); }},
        {"sum(x[j]*halves(abs(i - j)) for j in 1..N)",
         [](int i, int j, X x) { return x(j) * std::bit_width(static_cast<unsigned>(std::abs(i - j))); }, false},
        {"sum(x[j] > x[i] for j in 1..N if j != i)", [](int i, int j, X x) { return x(j) > x(i) ? 1 : 0; }, false},
        {"sum(x[j] - x[i] for j in 1..N if abs(i - j) == 1)",
         [](int i, int j, X x) { return std::abs(i - j) == 1 ? x(j) - x(i) : 0; }, false}};
    for (const auto& [rate, term, is_loop] : cases) {
        INFO(std::string(rate));
        const odec::Model model = network(rate);
        CHECK((looped_terms(model) > 0) == is_loop);
        odec::Equations equations(model);
        const std::vector<double> x = equations.initial_state();
        std::vector<double> rates(n);
        equations.f(0.25, x, rates);
        double error = 0;
        for (int i = 1; i <= n; ++i) {
            double sum = 0;
            for (int j = 1; j <= n; ++j) sum += term(i, j, [&](int k) { return x[k - 1]; });
            error += std::abs(sum - rates[i - 1]);
        }
        CHECK(error < 1e-10);
    }
}

TEST_CASE("a bad index in a loop is reported as in any sum") {
    CHECK_THROWS_WITH(network("sum(x[i]*x[j + (i == 50)] for j in 1..N)"),
                      doctest::Contains("'x[108]' is not defined"));
}

TEST_CASE("every engine solves a model whose sums are loops") {
    // Each state relaxes to the mean, which stays.
    const odec::Model model = network("sum(x[j] - x[i] for j in 1..N)/N", 100);
    REQUIRE(looped_terms(model) == 100 * 100);
    double mean = 0;
    for (int i = 1; i <= 100; ++i) mean += std::sin(i) / 100;
    for (const std::string method : {"auto", "bdf", "esimm4", "taylor"}) {
        INFO(method);
        CHECK(last(solved(model, {.method = method, .to = 1}), "x[1]") ==
              near(mean + (std::sin(1) - mean) / std::exp(1), 1e-6));
    }
}

TEST_CASE("a sum may read the value of another, and have derivatives") {
    const odec::Model model = odec::compile(R"(
        const N = 100
        init x[i] = i/N for i in 1..N
        let pull[i] = sum(x[j] - x[i] for j in 1..N)/N for i in 1..N
        x[i]' = sum(pull[i] - pull[j] for j in 1..N)/N for i in 1..N)");
    REQUIRE(looped_terms(model) == 2 * 100 * 100);
    odec::Equations equations(model);
    std::vector<double> first(100);
    std::vector<double> second(100);
    equations.derivatives(0, equations.initial_state(), first, second);
    CHECK(first[0] == near(0.01 - 0.505, 1e-12));
    CHECK(second[0] == near(0.505 - 0.01, 1e-12));
}

TEST_CASE("a narrow feature of one term in a loop is not stepped over") {
    // Each probe passes the first target, and gains the area of its bump.
    const odec::Model model = odec::compile(R"(
        const N = 100
        init x[i] = -i/N, y[i] = 0 for i in 1..N
        x[i]' = 1 for i in 1..N
        y[i]' = sum(exp(-((x[i] - 30*j)/0.01)^2) for j in 1..N) for i in 1..N
        time 0 .. 40)");
    REQUIRE(looped_terms(model) > 0);
    CHECK(last(solved(model, {.rtol = 1e-6, .atol = 1e-8}), "y[1]") == near(0.01 * std::sqrt(std::acos(-1)), 1e-4));
}

TEST_CASE("oscillators in step pull on each other with exactly 0") {
    odec::Equations equations(network("sum(sin(3*(x[i] - x[j])) for j in 1..N)"));
    std::vector<double> rates(n);
    equations.f(0, std::vector(n, 1.2345), rates);
    CHECK(rates == std::vector(n, 0.0));
}

TEST_CASE("the angles of pairs bound the step by their own turning, and not by a turning that they share") {
    // The last angle gains on all the others, and y[1] follows the sine of that gap.
    const auto solve = [](double shared) {
        const odec::Model model = odec::compile(R"(
            const N = 100, shared = 0
            init x[i] = 0, y[i] = 0 for i in 1..N
            x[i]' = shared + 2*pi*(i == N) for i in 1..N
            y[i]' = sum(sin(x[j] - x[i]) for j in 1..N) for i in 1..N
            time 0 .. 10.5)",
                                                {.constants = {{"shared", shared}}});
        REQUIRE(looped_terms(model) > 0);
        return solved(model, {.method = "dop853", .rtol = 1e-7, .atol = 1e-9});
    };
    const odec::Solution still = solve(0);
    const odec::Solution turning = solve(1000);
    CHECK(last(still, "y[1]") == near(1 / std::acos(-1), 1e-6));
    CHECK(last(turning, "y[1]") == near(1 / std::acos(-1), 1e-6));
    CHECK(turning.stats.rhs_evals < 2 * still.stats.rhs_evals);
}

TEST_CASE("states that pass zero together are not probed one by one") {
    const odec::Model model = odec::compile(R"(
        const N = 1000
        init x[i] = 1 + i/N for i in 1..N
        x[i]' = -20 + 1e-9*sin(x[i]) for i in 1..N
        time 0 .. 10)");
    const odec::Solution solution = solved(model, {.method = "dop853"});
    CHECK(last(solution, "x[1000]") == near(-198, 1e-8));
    CHECK(solution.stats.rhs_evals < 1000);
}

TEST_CASE("identical members of an all-to-all network stay identical, on any number of threads") {
    const odec::Model model = odec::compile(R"(
        const N = 203
        init x[i] = 1, y[i] = 1 + (i == 1) for i in 1..N
        x[i]' = sum(sin(0.3*x[j])*cos(x[j] - x[i]/3) for j in 1..N if j != i)/N for i in 1..N
        y[i]' = sum(sin(y[j] - y[i]) for j in 1..N)/N for i in 1..N
        output gap = sum(abs(x[i] - x[1]) for i in 1..N)
        time 0 .. 1)");
    const odec::Solution alone = solved(model, {.rows = odec::Rows::final()});
    CHECK(last(alone, "gap") == 0);
    odec::set_threads(2);
    CHECK(solved(model, {.rows = odec::Rows::final()}).values == alone.values);
    odec::set_threads(1);
}

TEST_CASE("an all-to-all model takes nodes in proportion to its states") {
    const auto nodes = [](double size) {
        const char* const text =
            "const N = 1\ninit x[i] = i for i in 1..N\nx[i]' = sum(sin(x[j] - x[i]) for j in 1..N) for i in 1..N";
        return odec::detail::Access::program(odec::compile(text, {.constants = {{"N", size}}})).model().graph.size();
    };
    CHECK(nodes(1000) < 13 * nodes(100));
}

}  // namespace
