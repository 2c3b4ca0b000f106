// States that come back from below their absolute tolerance. The answers are closed forms.
#include "api/access.hpp"
#include "api/program.hpp"
#include "runtime/problem/spectral_radius.hpp"
#include "tests/support.hpp"

namespace {

using namespace testing;
using odec::Rows;

/// Every row of x must follow exp(exponent(t)).
template <class Exponent>
void each_follows(const std::string& text, Exponent exponent) {
    const odec::Model model = odec::compile(text + "\noutput size = r");
    for (const std::string method : {"auto", "dop853", "bdf", "lil4"}) {
        INFO(method, " on ", text);
        const odec::Solution solution = solved(model, {.method = method});
        REQUIRE(solution.size() == 1001);
        double error = 0;
        for (std::size_t i = 0; i < solution.size(); ++i)
            error = std::max(error, std::abs(solution.row(i).back() - std::exp(exponent(solution.row(i)[0]))));
        CHECK(error < 5e-4);
        CHECK(solution.warnings.empty());
    }
}

TEST_CASE("a state comes back from a dip of any depth") {
    for (const double depth : {5.0, 12.0, 20.0, 72.0, 400.0}) {
        each_follows("param none = 0\ninit r = 1\nr' = " + std::to_string(2 * depth) + "*(t - 1)*r + none\ntime 0 .. 2",
                     [&](double t) { return depth * t * (t - 2); });
    }
}

TEST_CASE("a followed state may die out under a fraction bar") {
    const odec::Solution solution = solved(odec::compile(R"(
        init x = 1, y = 1
        x' = -5*x*(y/x)^2/(1e-3 + (y/x)^2)
        y' = -y/50
        output ratio = x/y
        time 0 .. 500)"));
    CHECK(last(solution, "y") == near(std::exp(-10), 1e-5));
    CHECK(std::abs(last(solution, "x")) < 1e-75);
}

TEST_CASE("a tiny followed state does not hide a fast one that feeds it") {
    const odec::Model model = odec::compile("init a = 1, s = 1\na' = 400*(1 - a)\ns' = (a - 1) - s/10");
    odec::runtime::Problem problem(odec::detail::Access::program(model));
    const std::array x{1.0, 1e-15};
    const odec::runtime::Tolerance tolerance(1e-8, {1e-10, odec::runtime::least_atol});
    odec::runtime::SpectralRadius radius(problem, tolerance);
    for (int review = 0; review < 3; ++review) CHECK(radius.estimate(0, x.data()) >= near(400, 0.05));
}

TEST_CASE("a state that is exactly 0 does not hide a fast one") {
    const odec::Model model = odec::compile("init a = 1, idle = 0, s = 0\na' = 400*(1 - a)\nidle' = 0\ns' = idle");
    odec::runtime::Problem problem(odec::detail::Access::program(model));
    const std::array x{1.0, 0.0, 0.0};
    const odec::runtime::Tolerance tolerance(1e-8, {1e-10, 1e-10, 1e-60});
    CHECK(odec::runtime::SpectralRadius(problem, tolerance).estimate(0, x.data()) == near(400, 0.05));
}

TEST_CASE("a group comes back of which no state grows by itself") {
    const auto exponent = [](double t) { return t * (t / 2 - 12); };
    // The units of the two differ.
    each_follows(
        "init x = 1, y = 1e-15\nx' = (t + 8)*1e15*y - 20*x\ny' = (t + 8)*1e-15*x - 20*y\nlet r = x\ntime 0 .. 24",
        exponent);
    each_follows("init x = 1, y = 1\nx' = (t + 8)*y - 20*x\ny' = (t + 8)*x - 20*y\nlet r = x\ntime 0 .. 24", exponent);
    each_follows("init x = 1, y = 0\nx' = (t - 12)*x - 3*y\ny' = (t - 12)*y + 3*x\nlet r = hypot(x, y)\ntime 0 .. 24",
                 exponent);
    each_follows(
        "init x[i] = 1 for i in 1..50\nx[i]' = (t + 8)*x[mod(i, 50) + 1] - 20*x[i] for i in 1..50\nlet r = x[7]\ntime "
        "0 .. 24",
        exponent);
}

TEST_CASE("a brief spell of growth is not stepped over") {
    each_follows("init r = 1\nr' = r*(60/sqrt(pi)*exp(-(t - 700)^2) - if(t < 60, 1, 0))\ntime 0 .. 1000",
                 [](double t) { return 30 * std::erfc(700 - t) - std::min(t, 60.0); });
}

TEST_CASE("a small state keeps its digits where another depends on them") {
    const odec::Model model = odec::compile("init x = 1, y = 0\nx' = -x\ny' = log(x)\ntime 0 .. 100");
    for (const std::string method : {"auto", "dop853", "bdf", "lil4"}) {
        INFO(method);
        CHECK(last(solved(model, {.method = method}), "y") == near(-5000, 1e-5));
    }
}

TEST_CASE("a small state keeps its digits where a large factor or a condition reads them") {
    const odec::Model product = odec::compile("init x = 1, y = 0\nx' = -x\ny' = x*exp(t)\ntime 0 .. 60");
    const odec::Model condition = odec::compile("init x = 1\nx' = -x\nwhen x < 1e-20: stop\ntime 0 .. 100");
    for (const std::string method : {"auto", "dop853", "bdf", "lil4"}) {
        INFO(method);
        CHECK(last(solved(product, {.method = method}), "y") == near(60, 1e-4));
        CHECK(solved(condition, {.method = method}).time == near(std::log(1e20), 1e-5));
    }
}

TEST_CASE("a small state keeps its digits where an output or an event shows them") {
    const auto at_end = [](const std::string& reader, const std::string& method) {
        const std::string text = "init a = 1, b = 1\na' = -a\nb' = -1.01*b\n" + reader + "\ntime 0 .. 61";
        return last(text, "y", {.method = method, .rows = Rows::final()});
    };
    for (const std::string method : {"auto", "dop853", "lil4"}) {
        INFO(method);
        CHECK(at_end("output y = log(a)", method) == near(-61, 1e-5));
        CHECK(at_end("output y = b/(a + b)", method) == near(1 / (1 + std::exp(0.61)), 1e-4));
        CHECK(at_end("init y = 0\ny' = 0\nwhen t > 60: y = a*exp(60)", method) == near(1, 1e-4));
    }
}

TEST_CASE("a state that an event takes from large to tiny comes back right") {
    const std::string text = "init x = 1\nx' = (t - 8)*x\nwhen t > 0.5: x = 1e-15*x\ntime 0 .. 18";
    for (const std::string method : {"auto", "dop853", "lil4", "esimm4", "tdhlm2"}) {
        INFO(method);
        CHECK(last(text, "x", {.method = method}) == near(1e-15 * std::exp(18), 1e-4));
    }
}

TEST_CASE("the rows just after an event are right, though it leaves a state below its atol and under a root") {
    const odec::Model model = odec::compile(R"(
        init x = 1, y = 1
        x' = 0
        y' = x^0.05 - y
        when t > 1: x = 1e-20
        time 0 .. 300)");
    for (const std::string method : {"auto", "dop853", "lil4"}) {
        INFO(method);
        const odec::Solution solution = solved(model, {.method = method, .rows = Rows::at({1.02, 1.3, 2})});
        for (std::size_t i = 0; i < solution.size(); ++i)
            CHECK(solution.row(i)[2] == near(0.1 + 0.9 * std::exp(1 - solution.row(i)[0]), 1e-6));
    }
}

TEST_CASE("an output in other units does not have a dying state followed") {
    const std::string text = "init x = 1\nx' = -x\ntime 0 .. 300\n";
    CHECK(solved(odec::compile(text + "output y = 1e9*x")).stats.steps == solved(odec::compile(text)).stats.steps);
}

TEST_CASE("a state that relaxes at once has the scale of its balance") {
    const odec::Model model =
        odec::compile("init c = 1, y = 0\nc' = 0\ny' = 300*(1e-9*c*(2 + sin(t)) - y)\ntime 0 .. 50");
    const double settled = 1e-9 * (2 + 300 * (300 * std::sin(50) - std::cos(50)) / 90'001);
    for (const std::string method : {"auto", "dop853", "esimm4"}) {
        INFO(method);
        CHECK(last(solved(model, {.method = method}), "y") == near(settled, 1e-6));
    }
}

TEST_CASE("an oscillation comes back by parametric resonance") {
    // Markus and Yamabe's system. Its eigenvalues are always in the left half-plane, and yet it has the solution
    // exp(t/2) (cos t, -sin t). Until t = 20 it is damped by 2.5 more.
    const odec::Model model = odec::compile(R"(
        let c = cos(t), s = sin(t), d = if(t < 20, 2.5, 0)
        init x = 1, y = 0
        x' = (-1 - d + 1.5*c^2)*x + (1 - 1.5*c*s)*y
        y' = (-1 - 1.5*c*s)*x + (-1 - d + 1.5*s^2)*y
        time 0 .. 100)");
    for (const std::string method : {"auto", "dop853"}) {
        INFO(method);
        CHECK(last(solved(model, {.method = method}), "x") == near(std::cos(100), 1e-5));
    }
}

TEST_CASE("a concentration that an error takes below zero does not run away") {
    // Robertson's kinetics end with all in c, but are unstable for a < 0.
    const odec::Model model = example("models/robertson");
    for (const std::string method : {"auto", "bdf", "lil4", "tdmm3", "tdhlm2"}) {
        INFO(method);
        CHECK(solved(model, {.method = method, .to = 1e16, .rows = Rows::final()}).row(0)[3] == near(1, 1e-6));
    }
}

TEST_CASE("a tank that drains by a root stays empty") {
    const odec::Model model =
        odec::compile("init h = 1, g = 9\nh' = -sqrt(h)\ng' = -g^0.2\noutput left = h + g\ntime 0 .. 30");
    for (const std::string& method : engines) {
        INFO(method);
        CHECK(std::abs(last(solved(model, {.method = method, .max_steps = 3000}), "left")) < 1e-9);
    }
}

TEST_CASE("a run that is done again shows each row and event once") {
    const odec::Model model = odec::compile("param k = -2\ninit x = 1\nx' = k*x\nwhen t > 30: k = 1\ntime 0 .. 90");
    const odec::Solution solution = solved(model, {.rows = Rows::every_step()});
    CHECK(last(solution, "x") == near(1, 1e-5));
    CHECK(solution.stats.events == 1);
    for (std::size_t i = 1; i < solution.size(); ++i) CHECK(solution.row(i)[0] > solution.row(i - 1)[0]);
}

TEST_CASE("a run that is done again keeps what its host has changed") {
    odec::Integrator run(odec::compile("param k = 0\ninit x = 1, y = 0\nx' = k*x\ny' = 1\ntime 0 .. 100"));
    REQUIRE(run.advance_to(10));
    run.set("k", -2);
    REQUIRE(run.advance_to(40));
    run.set("k", 1);
    run.set("y", 0);
    REQUIRE(run.advance_to(100));
    CHECK(run.get("x") == near(1, 1e-5));
    CHECK(run.get("y") == near(60, 1e-12));
    CHECK(run.outcome().warnings.empty());
}

TEST_CASE("a dip that cannot be followed is warned of") {
    const odec::Model model = odec::compile("param k = 1\ninit x = 1\nx' = k*(t - 12)*x\ntime 0 .. 24");
    for (const std::string method : {"auto", "bdf"}) {
        // Below the user's own atol, and below the range of doubles.
        for (odec::Options options : {odec::Options{.atol = 1e-9}, odec::Options{.set = {{"k", 20}}}}) {
            INFO(method, " ", options.atol.value_or(0));
            options.method = method;
            const odec::Solution solution = model.solve(options);
            REQUIRE(solution.warnings.size() == 1);
            CHECK(solution.warnings[0].c_str() == doctest::Contains("`x` would grow"));
        }
    }
}

TEST_CASE("a state that is idle at first may be of any scale") {
    const odec::Model model =
        odec::compile("init a = 0, b = 0\na' = -a\nb' = a - 2*b\nwhen t > 1: a = 1e-12\ntime 0 .. 4");
    for (const std::string method : {"auto", "dop853", "bdf", "lil4"}) {
        INFO(method);
        CHECK(last(solved(model, {.method = method}), "b") == near(1e-12 * (std::exp(-3) - std::exp(-6)), 1e-5));
    }
}

TEST_CASE("a state that starts at a branch point may be of any scale") {
    const odec::Model model =
        odec::compile("init y = 0, z = 1\ny' = 1e-12*(1 + asin(cos(1e12*y)))\nz' = 0\ntime 0 .. 2");
    // The rate of u = 1e12 y is 1 + pi/2 - u.
    CHECK(last(solved(model, {.method = "dop853"}), "y") == near(1e-12 * (1 + std::asin(1)) * -std::expm1(-2), 1e-6));
}

TEST_CASE("a dose is not taken for growth") {
    const odec::Model model = odec::compile("init a = 1\na' = -a\nwhen sin(t/50) < 0: a = a + 0.01\ntime 0 .. 2000");
    CHECK(solved(model).stats.steps < solved(model, {.atol = 1e-10}).stats.steps * 5 / 4);
}

TEST_CASE("species that only die out cost no more steps than under a plain atol") {
    const odec::Model model = odec::compile(R"(
        const N = 12
        init x[i] = 1 for i in 1..N
        x[i]' = x[i]*(i - sum(x[j] for j in 1..N)) for i in 1..N
        time 0 .. 300)");
    for (const std::string method : {"auto", "bdf"}) {
        INFO(method);
        const odec::Solution plain = solved(model, {.method = method, .atol = 1e-10});
        CHECK(plain.warnings.empty());
        CHECK(solved(model, {.method = method}).stats.steps < plain.stats.steps * 5 / 4);
    }
}

TEST_CASE("a small state that is read closely keeps its digits among any number of others") {
    const std::string others =
        "const N = 1\ninit z[i] = 1 for i in 1..N\nz[i]' = -3*z[i] for i in 1..N\ntime 0 .. 30\n";
    for (const double count : {1, 31, 32, 33, 500}) {
        INFO(count);
        const auto final_y = [&](const std::string& text) {
            return last(solved(odec::compile(others + text, {.constants = {{"N", count}}})), "y");
        };
        CHECK(final_y("init x = 1\nx' = -3*x\noutput y = log(x)") == near(-90, 1e-6));
        CHECK(final_y("init x = 1, y = 0\nx' = -3*x\ny' = log(x)") == near(-1350, 1e-6));
    }
}

TEST_CASE("a state that grows from zero is right, whatever a term that never acts says of its scale") {
    // x = 1e-30 (exp(t² / 2) − exp(−t)).
    const std::string start = "init x = 0\ntime 0 .. 11\nx' = t*x + 1e-30*(1 + t)*exp(-t)";
    for (const std::string dormant : {"", " + heav(t - 30)", " + 1e6*max(t - 12, 0)"}) {
        for (const std::string method : {"auto", "dop853", "lil4"}) {
            INFO(method, dormant);
            CHECK(last(start + dormant, "x", {.method = method}) == near(1e-30 * std::exp(60.5), 1e-4));
        }
    }
}

TEST_CASE("a state is right in every row, though its source dies at once") {
    // The terms at the start promise y a size of 1e-4, and it reaches 1e-12.
    const odec::Model model = odec::compile(R"(
        init source = 1, y = 0
        source' = -1e9*source
        y' = 1e-3*source - 20*y*(1 + cos(30*t))
        time 0 .. 0.3)");
    for (const std::string method : {"auto", "bdf", "lil4", "tdhlm2"}) {
        INFO(method);
        const odec::Solution solution = solved(model, {.method = method});
        double error = 0;
        for (std::size_t i = 1; i < solution.size(); ++i) {
            const double t = solution.row(i)[0];
            error = std::max(error, std::abs(1e12 * solution.row(i)[2] - std::exp(-20 * (t + std::sin(30 * t) / 30))));
        }
        CHECK(error < 2e-6);
    }
}

TEST_CASE("a state that is only the rounding of its terms is not held to that size") {
    const odec::Model model =
        odec::compile("init u = 0, x = 0\nu' = 1e-9\nx' = sin(t)^2 + cos(t)^2 - 1 + 1e-30*u\ntime 0 .. 100");
    CHECK(solved(model, {.method = "dop853"}).stats.steps < 30);
}

TEST_CASE("the end of a long, weak chain has its own scale, and is not taken to grow") {
    const std::string text = R"(
        const N = 1
        init x[0] = 1
        init x[i] = 0 for i in 1..N
        x[0]' = -x[0]
        x[i]' = 0.5*x[i - 1] - x[i] for i in 1..N
        output end = x[N]
        time 0 .. 3)";
    for (const double links : {5, 12, 25}) {
        const odec::Model model = odec::compile(text, {.constants = {{"N", links}}});
        for (const std::string method : {"auto", "bdf"}) {
            INFO(method, " with ", links);
            const odec::Solution solution = solved(model, {.method = method});
            CHECK(last(solution, "end") == near(std::pow(1.5, links) * std::exp(-3) / std::tgamma(links + 1), 1e-4));
            CHECK(solution.warnings.empty());
        }
    }
}

TEST_CASE("a slow oscillation does not hide that DOP853's rows are off in a fast state") {
    const odec::Model model = odec::compile(R"(
        param k = 1, w = 1
        init x = 1, y = 1, v = 0
        x' = -k*x
        y' = w*v
        v' = -w*y
        time 0 .. 20)");
    for (const double k : {90, 140}) {
        for (const double w : {3, 5, 8}) {
            INFO(k, " ", w);
            const odec::Solution solution =
                solved(model, {.method = "dop853", .set = {{"k", k}, {"w", w}}, .rows = Rows::every(0.002)});
            double error = 0;
            for (std::size_t i = 500; i < solution.size(); ++i) error = std::max(error, std::abs(solution.row(i)[1]));
            CHECK(error < 5e-10);
        }
    }
}

TEST_CASE("two small states that exchange quickly do not raise each other's scales") {
    // What the source loses ends up shared between a and b, in the ratio of their rates.
    const std::string text = R"(
        init source = 1470, a = 0, b = 0
        source' = -2300*source
        a' = 1.28e-15*source - 95500*a + 843000*b
        b' = 95500*a - 843000*b
        time 0 .. 900)";
    for (const std::string method : {"auto", "bdf", "lil4", "tdhlm2"}) {
        INFO(method);
        CHECK(last(text, "b", {.method = method}) == near(1.28e-15 * 1470 / 2300 * 95500 / 938500, 1e-5));
    }
}

}  // namespace
