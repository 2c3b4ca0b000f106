// Models with shared sums, and grids: Newton's matrix against the true Jacobian, and runs against closed forms.
#include "api/access.hpp"
#include "api/program.hpp"
#include "runtime/solvers/newton_matrix.hpp"
#include "tests/support.hpp"

namespace {

using namespace odec;
using namespace testing;

/// The largest residual of Newton's equations, by the Jacobian that a host is given.
double newton_residual(const Model& model, runtime::Problem& problem, runtime::Linearisation& jacobian, double omega) {
    constexpr double gamma = 0.3;
    Equations equations(model);
    const std::vector<double> x = equations.initial_state();
    const std::size_t n = problem.size;
    const std::size_t parts = omega != 0 ? 2 : 1;
    std::vector<double> dense(n * n);
    equations.jacobian(0, x, dense);

    const std::vector<double> weights(parts * n, 1);
    std::vector<double> right(parts * n);
    for (std::size_t i = 0; i < right.size(); ++i) right[i] = std::cos(static_cast<double>(i * i));
    std::vector<double> z = right;
    runtime::NewtonMatrix matrix(jacobian, parts == 2);
    jacobian.evaluate(0, x.data());
    REQUIRE(matrix.factor(gamma, weights.data(), omega));
    REQUIRE(matrix.solve(z.data(), {weights.data(), 1e-11}));
    double total = 0;
    for (std::size_t i = 0; i < z.size(); ++i) {
        double sum = z[i] - right[i];
        if (parts == 2) sum += i % 2 == 0 ? -omega * z[i + 1] : omega * z[i - 1];
        for (std::size_t j = 0; j < n; ++j) sum -= gamma * dense[i / parts * n + j] * z[parts * j + i % parts];
        total += std::abs(sum);
    }
    return total / static_cast<double>(z.size());
}

TEST_CASE("a shared sum borders the Jacobian, however it is spelt") {
    for (const std::string equations : {
             "let m = sum(x[j] for j in 1..N)/N\n x[i]' = -i*(x[i] - m/2) - x[i]^3 for i in 1..N",
             "x[i]' = -x[i]*sum(j*x[j]^2 for j in 1..N)/N + sin(sum(exp(-x[j]) for j in 1..N)) for i in 1..N",
             "let m = sum(x[j] for j in 1..N)/N, v = sum((x[j] - m)^2 for j in 1..N)\n"
             "x[i]' = m - x[i]*sqrt(v) for i in 1..N",
             "let c[0] = 0\n let c[i] = c[i-1] + x[i]/N for i in 1..N\n x[i]' = -x[i]*c[i] for i in 1..N",
             "let g[k] = sum(x[j] for j in 40*k+1..40*k+40) for k in 0..2\n"
             "x[i]' = g[mod(i, 3)]/50 - i*x[i] for i in 1..N",
             "let m = sum(x[j] for j in 1..N)/N\n x[1]' = 0\n"
             "x[i]' = 9*(x[i-1] - x[i]) - tanh(m) for i in 2..N",
         }) {
        INFO(equations);
        const bool has_constant = equations.find("x[1]' = 0") != std::string::npos;
        const Model model = compile("const N = 120\n init x[i] = 1 + i/N for i in 1..N\n" + equations + "\ntime 0..1");
        runtime::Problem problem(*detail::Access::shared_program(model));
        runtime::Linearisation jacobian(problem);
        REQUIRE(jacobian.pattern() != nullptr);
        CHECK(jacobian.pattern()->columns.size() < 16 * 120);
        CHECK(Equations(model).pattern().columns.size() > 40 * 120 - 1);
        // The solver leaves out the column of a state that never changes.
        if (has_constant) continue;
        for (const double omega : {0.0, 0.7}) CHECK(newton_residual(model, problem, jacobian, omega) < 1e-11);
    }
}

/// The largest distance at the end from x[i] = i/N + cos t.
double distance_from_cosine(const Solution& solution) {
    const auto row = solution.row(solution.size() - 1);
    const auto n = static_cast<double>(row.size() - 1);
    double worst = 0;
    for (std::size_t i = 1; i < row.size(); ++i)
        worst = std::max(worst, std::abs(row[i] - static_cast<double>(i) / n - std::cos(row[0])));
    return worst;
}

TEST_CASE("every implicit method solves a stiff mean field in few steps") {
    // Without the sums in its matrix, Newton's method would diverge at any step worth taking.
    const Model model = compile(R"(
        const N = 80
        let e[i] = x[i] - i/N - cos(t) for i in 1..N
        let m = sum(e[j] for j in 1..N)/N, w = sum(j*sin(e[j] - m) for j in 1..N)/N^2
        init x[i] = i/N + 1 for i in 1..N
        x[i]' = -sin(t) - i*e[i] - 1e4*m - 30*w for i in 1..N
        time 0 .. 2)");
    for (const std::string method : {"auto", "bdf", "lil4", "rodas5p", "tdhlm2", "tdmm3"}) {
        INFO(method);
        const Solution solution = solved(model, {.method = method});
        CHECK(distance_from_cosine(solution) < 1e-6);
        CHECK(solution.stats.steps < 300);
    }
    for (const std::string method : {"bdf4", "tdhlm2", "tdmm2"}) {
        INFO(method);
        CHECK(distance_from_cosine(solved(model, {.method = method, .step = 0.02})) < 1e-6);
    }
}

const Model& cube() {
    static const Model model = compile(R"(
        const N = 9
        func at(i, j, k) = if(i < 1 or i > N or j < 1 or j > N or k < 1 or k > N, 0, u[i][j][k])
        func wave(i) = sin(pi*i/(N + 1))
        let m = sum(sum(sum(u[i][j][k] for i in 1..N) for j in 1..N) for k in 1..N)/sum(wave(i) for i in 1..N)^3
        init u[i][j][k] = wave(i)*wave(j)*wave(k) for i in 1..N, j in 1..N, k in 1..N
        u[i][j][k]' = 1000*(at(i-1,j,k) + at(i+1,j,k) + at(i,j-1,k) + at(i,j+1,k) + at(i,j,k-1) + at(i,j,k+1) - 6*u[i][j][k]) + (12000*sin(pi/(2*N + 2))^2 - 1)*m*wave(i)*wave(j)*wave(k) for i in 1..N, j in 1..N, k in 1..N
        time 0 .. 1)");
    return model;
}

TEST_CASE("a cube with a shared sum is solved by iteration, at a fixed step to rounding") {
    // The sum feeds the slowest mode, so that it decays at the rate 1.
    for (const std::string method : {"auto", "rodas5p", "tdhlm2"}) {
        INFO(method);
        const Solution solution = solved(cube(), {.method = method});
        CHECK(last(solution, "u[5][5][5]") == near(std::exp(-1), 3e-7));
        CHECK(solution.stats.steps < 150);
    }
    CHECK(last(solved(cube(), {.method = "bdf1", .step = 0.25}), "u[5][5][5]") == near(std::pow(1.25, -4), 1e-11));
}

TEST_CASE("what an iterative solver learns in one run does not change the next") {
    Integrator integrator(cube(), {.method = "bdf"});
    const std::vector<double> start(integrator.state().begin(), integrator.state().end());
    std::array<std::vector<double>, 2> ends;
    for (std::vector<double>& end : ends) {
        integrator.reset();
        integrator.advance_to(1);
        end.assign(integrator.state().begin(), integrator.state().end());
    }
    CHECK(ends[0] == ends[1]);
    CHECK(ends[0] != start);
}

}  // namespace
