// The error-controlled multistep engines: that each runs its own formula, on its compiled path and off it.
#include <numbers>

#include "api/access.hpp"
#include "api/run.hpp"
#include "runtime/formulas/esimm.hpp"
#include "runtime/formulas/third_derivative.hpp"
#include "tests/support.hpp"

namespace {

using namespace testing;
using namespace odec::runtime;
using odec::Rows;

/// The steps that ended at one row of x′ = cos 3t − x, newest first.
struct LastSteps {
    double h = 0;
    Weights<double> t{}, x{}, f{}, nodes{};
};

/// The most by which any step after the start misses `formula`, in tolerances. The engines derive their weights for
/// differences, and the formulas here for values, so the two share only their definitions.
template <class Formula>
double largest_miss(const odec::Options& how, const Formula& formula) {
    constexpr std::size_t points = 8;
    constexpr std::size_t starting_steps = 16;
    constexpr double tolerance = 1e-9;
    static const odec::Model model = odec::compile("init x = 1\nx' = cos(3*t) - x\ntime 0 .. 6");
    odec::Options options = how;
    options.rtol = 0;
    options.atol = tolerance;
    options.rows = Rows::every_step();
    const odec::Solution solution = solved(model, options);
    REQUIRE(solution.size() > 2 * starting_steps);
    double miss = 0;
    int uneven = 0;
    for (std::size_t row = starting_steps; row < solution.size(); ++row) {
        LastSteps last{solution.row(row)[0] - solution.row(row - 1)[0]};
        for (std::size_t j = 0; j < points; ++j) {
            last.t[j] = solution.row(row - j)[0];
            last.x[j] = solution.row(row - j)[1];
            last.f[j] = std::cos(3 * last.t[j]) - last.x[j];
            last.nodes[j] = (last.t[j] - last.t[0]) / last.h;
        }
        uneven += std::abs(last.nodes[2] + 2) > 0.01 ? 1 : 0;
        miss = std::max(miss, std::abs(formula(last) - last.x[0]) / tolerance);
    }
    CHECK(uneven > 2);
    return miss;
}

double value_of(const LinearFormula<double>& formula, const LastSteps& last) {
    double sum = 0;
    for (int j = 0; j <= formula.steps; ++j) sum += formula.a[j] * last.x[j] + last.h * formula.b[j] * last.f[j];
    return sum;
}

TEST_CASE("each linear formula holds on the uneven grid of its own steps") {
    for (const auto& [stem, family] :
         {std::pair("lil", LinearFamily::Lil), std::pair("bdf", LinearFamily::Bdf),
          std::pair("am", LinearFamily::AdamsMoulton), std::pair("ab", LinearFamily::AdamsBashforth)}) {
        for (int digit = 2; digit <= 5; ++digit) {
            const std::string method = stem + std::to_string(digit);
            INFO(method);
            const auto converged = [&](const LastSteps& last) {
                return value_of(corrector_of<double>(family, digit, last.nodes), last);
            };
            CHECK(largest_miss({.method = method}, converged) < 1e-3);
            const auto corrected_once = [&](LastSteps last) {
                last.f[0] = std::cos(3 * last.t[0]) - value_of(predictor_of<double>(family, digit, last.nodes), last);
                return converged(last);
            };
            CHECK(largest_miss({.method = method, .corrector = odec::Corrector::Pece}, corrected_once) < 1e-3);
        }
    }
}

TEST_CASE("ESIMM's formula holds on the uneven grid of its own steps") {
    for (int order = 2; order <= 6; ++order) {
        INFO(order);
        // For one equation, a CD step is the trapezoidal rule.
        const auto formula = [&](const LastSteps& last) {
            const Weights<double> k = esimm_weights<double>(order, last.nodes);
            double sum = 0;
            for (int j = 1; j < order; ++j) {
                const double half = (last.t[0] - last.t[j]) / 2;
                sum += k[j] * (last.x[j] + half * (last.f[j] + std::cos(3 * last.t[0]))) / (1 + half);
            }
            return sum;
        };
        CHECK(largest_miss({.method = order == 2 ? "cd" : "esimm" + std::to_string(order)}, formula) < 1e-3);
    }
}

TEST_CASE("TDHLM's and TDMM's formulas hold on the uneven grid of their own steps") {
    for (const bool is_hybrid : {true, false}) {
        for (int steps = 1; steps <= 5; ++steps) {
            const std::string method = (is_hybrid ? "tdhlm" : "tdmm") + std::to_string(steps);
            INFO(method);
            const auto formula = [&](const LastSteps& last) {
                const auto w = is_hybrid ? tdhlm<double>(steps, last.nodes) : tdmm<double>(steps, last.nodes);
                const double h = last.h;
                const double t = last.t[0] - (is_hybrid ? h / 2 : 0);
                double y = h * w.alpha_slope * last.f[0];
                double sum = last.x[1];
                for (int j = 0; j <= steps; ++j) {
                    y += w.alpha[j] * last.x[j];
                    sum += h * w.beta[j] * last.f[j];
                }
                const double first = -3 * std::sin(3 * t) - (std::cos(3 * t) - y);
                return sum + h * h * (w.phi * first + h * w.gamma * (-9 * std::cos(3 * t) - first));
            };
            // Newton's method stops within 0.05 of the solution.
            CHECK(largest_miss({.method = method}, formula) < 0.05);
        }
    }
}

bool uses(const odec::Model& model, const odec::Options& options, KernelKind kind) {
    odec::detail::Run run(odec::detail::Access::shared_program(model), options);
    run.driver.finish(Rows::final(), {});
    REQUIRE(run.outcome().ok());
    return std::ranges::count(run.driver.problem().requests(), kind, &KernelRequest::kind) > 0;
}

TEST_CASE("small models stay on the compiled path") {
    for (const std::string name : {"rossler", "hires"}) {
        const odec::Model model = example("models/" + name);
        for (const auto& [method, kind] :
             {std::pair("lil4", KernelKind::Corrector), std::pair("bdf", KernelKind::Corrector),
              std::pair("tdhlm2", KernelKind::ShiftedFilter), std::pair("tdmm", KernelKind::ShiftedFilter)}) {
            INFO(name, " ", std::string(method));
            CHECK(uses(model, {.method = method}, kind));
            // Only the general solvers ask for this.
            CHECK(!uses(model, {.method = method}, KernelKind::Jacobian));
        }
    }
    const odec::Model rossler = example("models/rossler");
    CHECK(uses(rossler, {.method = "tdhlm2"}, KernelKind::SeriesNewton));
    CHECK(uses(rossler, {.method = "adams"}, KernelKind::Corrector));
    for (const std::string method : {"tdhlm2", "tdmm3"}) {
        INFO(method);
        // The general solver forms a Jacobian at every step, and the loop counts none.
        const odec::Stats stats = solved(rossler, {.method = method, .step = 0.005, .rows = Rows::final()}).stats;
        CHECK(stats.jacobian_evals < stats.steps / 100);
    }
}

TEST_CASE("routine steps loop with no Jacobian, unless the model is stiff") {
    const odec::Model rossler = example("models/rossler");
    const odec::Model stiff = odec::compile("init x = 0\nx' = cos(t) - 1e6*(x - sin(t))\ntime 0 .. 30");
    for (const auto& [method, kind] :
         {std::pair("lil4", KernelKind::LinearLoop), std::pair("bdf4", KernelKind::LinearLoop),
          std::pair("esimm5", KernelKind::EsimmLoop), std::pair("tdhlm2", KernelKind::ThirdDerivativeLoop)}) {
        INFO(std::string(method));
        const odec::Options options{.method = method, .rows = Rows::final()};
        CHECK(uses(rossler, options, kind));
        const odec::Stats stats = solved(rossler, options).stats;
        CHECK(stats.jacobian_evals < stats.steps / 20);
        if (kind == KernelKind::EsimmLoop) continue;
        // Simple iteration would need steps of 1e-6.
        const odec::Solution solution = solved(stiff, options);
        CHECK(solution.stats.steps < 20'000);
        CHECK(last(solution, "x") == near(std::sin(30), 1e-6));
    }
}

TEST_CASE("ESIMM's loop solves a half step that is not affine, with few rejections") {
    // The logistic equation, x = 1/(1 + 99 exp(−t)).
    const odec::Solution solution = solved(odec::compile("init x = 0.01\nx' = x*(1 - x)\ntime 0 .. 8"),
                                           {.method = "esimm5", .rows = Rows::final()});
    CHECK(last(solution, "x") == near(1 / (1 + 99 * std::exp(-8)), 1e-6));
    CHECK(solution.stats.rejected < solution.stats.steps / 20);
}

TEST_CASE("a model too large to compile a step for gets the same formulas") {
    // The lowest mode of the heat equation, and a fast one that soon goes.
    const odec::Model model = odec::compile(R"(
        const N = 99
        param D = 1000
        init u[i] = sin(pi*i/(N + 1)) + sin(70*pi*i/(N + 1)) for i in 1..N
        u[1]' = D*(u[2] - 2*u[1])
        u[i]' = D*(u[i - 1] - 2*u[i] + u[i + 1]) for i in 2..N - 1
        u[N]' = D*(u[N - 1] - 2*u[N])
        time 0 .. 1)");
    const double expected = std::exp(-4000 * std::pow(std::sin(std::numbers::pi / 200), 2));
    for (const std::string method : {"bdf", "lil", "lil4", "tdmm", "tdmm3", "tdhlm2", "rodas5p"}) {
        INFO(method);
        const odec::Solution solution = solved(model, {.method = method, .rtol = 1e-7, .atol = 1e-7});
        CHECK(last(solution, "u[50]") == near(expected, 1e-5));
        CHECK(solution.stats.steps < 500);
        CHECK(solution.stats.engine_switches == 0);
    }
    for (const std::string method : {"adams", "esimm", "ab3"}) {
        INFO(method);
        const odec::Solution solution = solved(model, {.method = method, .rtol = 1e-7, .atol = 1e-7});
        // Stability keeps the steps short, and each may add a tolerance.
        CHECK(std::abs(last(solution, "u[50]") - expected) < 2e-7 * static_cast<double>(solution.stats.steps));
    }
}

TEST_CASE("on stiff models the third-derivative formulas meet their tolerance like the others") {
    struct Case {
        const char* model;
        const char* state;
        double floor;
        double published;  // In the Bari Test Set for IVP Solvers.
    };
    for (const Case& problem :
         {Case{"robertson", "y1", 1e-10, 2.083340149701255e-08}, Case{"van_der_pol", "y1", 1e-2, 1.706167732170469},
          Case{"hires", "y6", 1e-4, 0.006238968252742796}}) {
        const odec::Model model = example(std::string("bench/models/") + problem.model);
        for (const std::string method : {"tdhlm1", "tdhlm2", "tdhlm3", "tdmm1", "tdmm3", "tdmm5", "tdmm"}) {
            for (const double tolerance : {1e-4, 1e-7}) {
                INFO(std::string(problem.model), " ", method, " ", tolerance);
                const odec::Solution solution =
                    solved(model, {.method = method, .rtol = tolerance, .atol = tolerance * problem.floor});
                CHECK(last(solution, problem.state) == near(problem.published, 20 * tolerance));
                CHECK(solution.stats.rhs_evals < 12 * solution.stats.steps);
            }
        }
    }
}

TEST_CASE("derivatives that overflow do not slow the third-derivative formulas") {
    // Until t = 23 the gate is 1/∞, and its derivatives are ∞/∞.
    const odec::Model model = odec::compile("init y = 1\ny' = (2/(1 + exp(100*(30 - t))) - 1)*y/10\ntime 0 .. 60");
    for (const std::string method : {"tdhlm2", "tdmm3", "rodas5p"}) {
        INFO(method);
        CHECK(last(solved(model, {.method = method, .max_steps = 3000}), "y") == near(1, 1e-5));
    }
}

TEST_CASE("a variable order rises at a tight tolerance") {
    const auto steps = [](const std::string& method, double tolerance) {
        return static_cast<double>(
            solved(manufactured(), {.method = method, .rtol = tolerance, .atol = tolerance, .to = 20}).stats.steps);
    };
    for (const auto& [variable, middling] :
         {std::pair("lil", "lil3"), std::pair("esimm", "esimm4"), std::pair("tdmm", "tdmm2")}) {
        INFO(std::string(variable));
        CHECK(steps(variable, 1e-11) < 0.6 * steps(middling, 1e-11));
    }
}

TEST_CASE("a variable order leaves the edge of stability") {
    const odec::Model model = odec::compile(R"(
        init p = 1, q = 1, slow = 1
        p' = -8*p + 900*q
        q' = -900*p - 8*q
        slow' = -slow/100
        time 0 .. 300)");
    for (const std::string method : {"bdf", "lil"}) {
        INFO(method);
        const odec::Solution solution = solved(model, {.method = method, .rtol = 1e-5, .atol = 1e-7});
        CHECK(last(solution, "slow") == near(std::exp(-3), 1e-3));
        // At the edge it would take 300,000.
        CHECK(solution.stats.steps < 30'000);
    }
}

TEST_CASE("a restart costs few steps") {
    const std::string oscillator = "init x = 1, y = 0, count = 0\nx' = y\ny' = -x\ntime 0 .. 100\n";
    const odec::Model model = odec::compile(oscillator + "count' = floor(t)");
    const odec::Model smooth = odec::compile(oscillator + "count' = t");
    for (const auto& [method, most] : {std::pair("lil4", 28), std::pair("esimm5", 10), std::pair("bdf", 26),
                                       std::pair("tdmm3", 6), std::pair("tdhlm2", 6)}) {
        INFO(std::string(method));
        const odec::Options options{.method = method, .rtol = 1e-8, .atol = 1e-8};
        CHECK(solved(model, options).stats.steps - solved(smooth, options).stats.steps < 100 * most);
    }
}

TEST_CASE("Euler's and Heun's methods, and the names of other tools") {
    const odec::Model model = odec::compile("init x = 1\nx' = -x^2\ntime 0 .. 0.5");
    CHECK(last(solved(model, {.method = "euler", .step = 0.25}), "x") == 0.75 - 0.25 * 0.75 * 0.75);
    CHECK(last(solved(model, {.method = "heun", .step = 0.5}), "x") == 1 - 0.25 * (1 + 0.25));
    for (const auto& [theirs, ours] :
         {std::pair("RK45", "dop853"), std::pair("ode45", "dop853"), std::pair("lsoda", "auto"),
          std::pair("Radau", "rodas5p"), std::pair("cvode", "bdf")}) {
        CHECK_THROWS_WITH_AS((void)model.solve({.method = theirs}), doctest::Contains(ours), odec::Error);
    }
}

}  // namespace
