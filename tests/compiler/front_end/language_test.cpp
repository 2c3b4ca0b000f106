#include <cmath>
#include <numbers>
#include <thread>

#include "probe.hpp"

using namespace odec;
using namespace odec::test;
using compiler::Space;

namespace {

// Once with a as a constant and once as a parameter, since the first is folded and the second is not.
double value_of(const std::string& expression) {
    const double folded = Probe("const a = 2\nx' = " + expression).rates()[0];
    CHECK(Probe("param a = 2\nx' = " + expression).rates()[0] == folded);
    return folded;
}

}  // namespace

TEST_CASE("operators bind as they do on paper") {
    const std::vector<std::pair<std::string, double>> cases{{"-a^2", -4},
                                                            {"a^3^2", 512},
                                                            {"a^-1", 0.5},
                                                            {"a**3", 8},
                                                            {"-a^-a^2", -0.0625},
                                                            {"8/a/2", 2},
                                                            {"1/2", 0.5},
                                                            {"7 - a - 1", 4},
                                                            {"3*-a", -6},
                                                            {"1 - -a", 3},
                                                            {"+a", 2},
                                                            {"1. + .5 + 25e-2 + 1E+1", 11.75},
                                                            {"1e-999", 0},
                                                            {"1 + a < 4", 1},
                                                            {"1 < a < 2", 0},
                                                            {"3 > a >= 2", 1},
                                                            {"a != 2", 0},
                                                            {"not a < 1", 1},
                                                            {"a ≤ 2 and a ≠ 3", 1},
                                                            {"1 or a and 0", 1},
                                                            {"if(a > 1 and not a < 0 or a == 7, 5, 6)", 5},
                                                            {"mod(-1, a + 1)", 2},
                                                            {"mod(a - 1, -3)", -2},
                                                            {"max(1, 5, a)", 5},
                                                            {"ln(a) - log(a)", 0},
                                                            {"pi", std::numbers::pi},
                                                            {"sum(j*a for j in 1..4 if j != 2)", 16},
                                                            {"sum(a for j in 1..0)", 0},
                                                            {"sum(sum(i for j in 1..2) for i in 1..3)", 12},
                                                            {"sum(10*i + j for i in 1..2, j in i..2)", 45},
                                                            {"sum(sum(j for j in 1..j) for j in 1..3)", 10}};
    for (const auto& item : cases) {
        INFO(item.first);
        CHECK(value_of(item.first) == item.second);
    }
}

TEST_CASE("sums keep their grouping") {
    Probe probe("param big = 1e30\ninit x = 1\nx' = 0\noutput lost = (x + big) - big, kept = x + (big - big)");
    CHECK(probe.outputs() == Numbers{0, 1});
}

TEST_CASE("equations declare states in their order") {
    Probe probe("dV/dt = 1\nx'' = -k*x - x'\nparam k = 4\nV(0) = k\ninit x = 2\nx'(0) = 3\noutput a = x'', V2 = 2*V'");
    CHECK(probe.columns() == Names{"V", "x", "x'", "a", "V2"});
    CHECK(probe.state == Numbers{4, 2, 3});
    CHECK(probe.rates() == Numbers{1, 3, -11});
    CHECK(probe.outputs() == Numbers{-11, 2});
    CHECK(probe.model.states[2].line == 2);
    CHECK(probe.model.warnings.empty());
    CHECK(probe.value(probe.model.end) == 10);
}

TEST_CASE("keywords are ordinary names wherever a name can stand") {
    Probe probe(
        "param time = 1, in = 2, for = 3, if = 4, sum = 5, exp = 0, pi = 3, σ = 7, stop = 1\n"
        "output' = time + in + for + if + sum + exp(exp) + pi + σ\ninit(0) = 2\ninit' = init\n"
        "when output > 1: stop = 2\ntime -time..σ");
    CHECK(probe.rates() == Numbers{26, 2});
    CHECK(probe.time == -1);
    CHECK_FALSE(probe.model.events[0].stops);
}

TEST_CASE("a statement goes on inside brackets and after an operator or a comma") {
    Probe probe("init x = 1, # one\n\n y = 2\nx' = (x\n + y) *\n 2\ny' = x > 0 and\n y > 0; z' = 3");
    CHECK(probe.rates() == Numbers{6, 1, 3});
    CHECK(holds(probe.warnings(), ":8:9: warning: the state z has no initial value"));
}

TEST_CASE("functions see global names, and arguments shadow them") {
    Probe probe(
        "x' = g(3, 4) + fact(5)\nfunc g(x, t) = x*t + h(1)\nfunc h(v) = v + x + k\nlet k = 100\ninit x = 10\n"
        "func fact(n) = if(n < 2, 1, n*fact(n - 1))");
    CHECK(probe.rates() == Numbers{243});
}

TEST_CASE("what depends on a parameter follows it, and a constant can be replaced") {
    const std::string text = "param b = a^2, a = N\nconst N = 2, M = N + 1\nu[i]' = b for i in 1..M";
    Probe probe(text, {.constants = {{"N", 3}, {"a", 99}}});
    CHECK(probe.rates() == Numbers{9, 9, 9, 9});
    CHECK(probe.model.constants == Names{"N", "M"});
    probe.parameters[1] = 5;
    CHECK(probe.value(probe.model.parameters[0].value) == 25);
}

TEST_CASE("an initial value may use t and the other initial values") {
    Probe probe("init m = rest, v = 2*t\nlet rest = v + 1\nm' = 0, v' = 0\ntime 3 .. 0");
    CHECK(probe.state == Numbers{7, 6});
}

TEST_CASE("indexed statements") {
    Probe chain(
        "const N = 3\nlet u[0] = 10\ninit u[2] = 7\ninit u[i] = i for i in 1..N\nparam k[i] = 2*i for i in 1..N\n"
        "u[i]' = k[i]*u[i-1] + if(i < N, u[i+1], 0) for i in 1..N\nnonnegative u\noutput u[0]");
    CHECK(chain.columns() == Names{"u[1]", "u[2]", "u[3]", "u[0]"});
    CHECK(chain.rates() == Numbers{27, 7, 42});
    CHECK(std::ranges::all_of(chain.model.states, &compiler::State::nonnegative));

    Probe grid(
        "init a[i][j] = 10*i + j, c = 5, b[i][j] = 1 for i in 1..2, j in 1..2 if i <= j\n"
        "da[i][j]/dt = 0, b[i][j]' = 0 for i in 1..2, j in i..2\nc' = 0");
    CHECK(grid.columns() == Names{"a[1][1]", "a[1][2]", "a[2][2]", "b[1][1]", "b[1][2]", "b[2][2]", "c"});
    CHECK(grid.state == Numbers{11, 12, 22, 1, 1, 1, 5});

    Probe damped("let x[0] = 4\nx[1]'' = x[0] + x[0]' - x[1]'\ninit x[1] = 0, x[1]' = 1");
    CHECK(damped.rates() == Numbers{1, 3});
}

TEST_CASE("events") {
    Probe probe(
        "param k = 1\ninit x = 2, u[i] = i for i in 1..2\nx' = 1\nu[i]' = 1 for i in 1..2\n"
        "when x > 1: x = k, k = x, stop\nwhen u[i] > 1: u[i] = -i for i in 1..2\n"
        "when t == 1: u[i] = x for i in 1..2");
    const auto& events = probe.model.events;
    REQUIRE(events.size() == 4);
    CHECK(events[0].stops);
    CHECK(events[0].assignments[1].target == Space::Parameter);
    CHECK(probe.jumps(0) == Numbers{1, 2});
    CHECK(probe.values(events, &compiler::Event::condition) == Numbers{1, 0, 1, 0});
    CHECK(probe.jumps(2) == Numbers{-2});
    CHECK(events[2].assignments[0].index == 2);
    CHECK(probe.jumps(3) == Numbers{2, 2});
}

TEST_CASE("solver statements") {
    const Options options = Probe(
                                "const h = 0.25\nx' = 1\nsolver method = lil4, step = h/2, cd-order = y, x', rtol = 0\n"
                                "solver corrector = pece, base = midpoint, max_steps = 1e3, every = 2, after = 4")
                                .model.defaults;
    CHECK(options.method == "lil4");
    CHECK(options.step == 0.125);
    CHECK(options.rtol == 0);
    CHECK(options.cd_order == Names{"y", "x'"});
    CHECK(options.corrector == Corrector::Pece);
    CHECK(options.base == Base::Midpoint);
    CHECK(options.max_steps == 1000);
    CHECK(options.rows->interval == 2);
    CHECK(options.rows->withhold_before == 4);
}

TEST_CASE("host functions") {
    Function area{.name = "area", .arity = 2, .value = [](auto x) { return x[0] * x[1]; }};
    area.derivatives = {{.value = [](auto x) { return x[1]; }}, {.value = [](auto x) { return x[0]; }}};
    Probe probe("init x = 3\nx' = area(x, 5)", {.functions = {area}});
    CHECK(probe.rates() == Numbers{15});
    const auto& natives = probe.model.graph.natives();
    CHECK(natives[natives.back().partials.at(0)](nullptr, 3, 5, 0) == 5);
    check_refused({{"x' = area(x)", "1:6", "takes 2 arguments"}, {"x' = aera(x, x)", "1:6", "'area'?"}},
                  {.functions = {area}});
    area.derivatives.pop_back();
    CHECK_THROWS_AS(Probe("x' = 1", {.functions = {area}}), Error);
}

TEST_CASE("syntax errors name their place and cause") {
    check_refused(
        {
            {"x' = -(x + 1\ny' = x", "1:7", "never closed"},
            {"x' = x)", "1:7", "closes nothing"},
            {"x' = (x]", "1:8", "does not match"},
            {"x' = 2x", "1:7", "'2*x'"},
            {"x' = 2(x + 1)", "1:7", "multiplication needs '*'"},
            {"x' = x(1 - x)", "1:6", "multiplication needs '*'"},
            {"param a = 0,5\nx' = a", "1:12", "decimal comma"},
            {"x' = (1,5*x)", "1:8", "decimal comma"},
            {"x' = 1\ntime 0 .. 2,5", "2:12", "decimal comma"},
            {"x' = 1 000", "1:8", "two numbers"},
            {"x' = 1d3", "1:7", "'1e3'"},
            {"x' = 1e999", "1:6", "too large"},
            {"x' = x²", "1:7", "x^2"},
            {"x' = x && x", "1:8", "'and'"},
            {"x' = x // slow", "1:8", "'#'"},
            {"x' = x +", "1:9", "expected a value"},
            {"x' = x\n  + 1", "2:3", "end that line with the operator"},
            {"x' = x +\ny' = 1", "2:4", "line above"},
            {"x' = 1\nparm a = 1", "2:1", "'param'?"},
            {"x' = a\na = 1", "2:1", "needs a keyword"},
            {"param a = 1 b = 2\nx' = b", "1:13", "missing ','"},
            {"x' = 1\nwhen x > 1 stop", "2:12", "expected ':'"},
            {"x' = 1\ntime 5", "2:7", "expected '..'"},
            {"u[i, j]' = 1", "1:4", "u[i][j]"},
            {"x' = 1\nx(1) = 2", "2:1", "x(0) = e"},
            {"dx/dy = 1", "1:1", "dx/dt"},
            {"func g(1) = 2\nx' = g(x)", "1:6", "func g(v, k)"},
            {"x' = 1\ntime 0..1\ntime 0..2", "3:1", "line 2"},
        },
        {.dialect = Dialect::Odec});
}

TEST_CASE("errors of meaning name their place and cause") {
    check_refused(
        {
            {"param sigma = 1\nx' = -sigam*x", "2:7", "did you mean 'sigma'?"},
            {"param σ = 1\nV' = σ*v", "2:8", "did you mean 'V'?"},
            {"x' = sine(x)", "1:6", "did you mean 'sin'?"},
            {"x' = if(1, 0, oops)", "1:15", "unknown name"},
            {"func g(v) = oops\nx' = 1", "1:13", "unknown name"},
            {"x' = atan2(x)", "1:6", "'atan2' takes 2 arguments"},
            {"x' = sin", "1:6", "is a function"},
            {"x' = 1\nx' = 2", "2:1", "already has an equation on line 1"},
            {"x' = 1\nlet x = 2", "2:5", "line 1"},
            {"x' = 1\ninit x = 1, x = 2", "2:13", "already has an initial value"},
            {"t' = 1", "1:1", "is time"},
            {"let up = down + 1\nlet down = up*2\nx' = up", "1:5", "up -> down -> up"},
            {"param a = b, b = a\nx' = a", "1:7", "a -> b -> a"},
            {"x' = x'", "1:1", "x' -> x'"},
            {"x' = 1, y' = 1\ninit x = y, y = x", "2:6", "y -> x -> y"},
            {"param a = x\nx' = 1", "1:7", "depends on a state"},
            {"param a = 1\nconst N = a\nx' = 1", "2:7", "compile time"},
            {"param N = 3\nu[i]' = 1 for i in 1..N", "2:23", "'const'"},
            {"u[i]' = u[i+1] for i in 1..3", "1:9", "'u[4]' is not defined"},
            {"u[i]' = u[i/2] for i in 1..3", "1:12", "whole number"},
            {"u[i]' = u for i in 1..3", "1:9", "takes 1 index"},
            {"x' = i for i in 1..3", "1:1", "more than once"},
            {"x' = sum(j for j in 1..3 if j < x)", "1:31", "compile time"},
            {"x' = 1\ninit x' = 1", "2:6", "only of order 1"},
            {"x' = 1\nlet a = 1\nwhen x > 1: a = 0", "3:13", "not a state or a parameter"},
            {"x' = 1\nwhen x > 1: x = 0, x = 1", "2:20", "twice"},
            {"x' = 1\nparam a = 1\nnonnegative a", "3:13", "not a state"},
            {"x' = 1\noutput x = 2*x", "2:8", "already a column"},
            {"x' = 1\ninit x = log(-1)", "2:6", "not a number"},
            {"x' = 1\ntime 0 .. x", "2:11", "span"},
            {"x' = 1\nsolver metod = lil4", "2:8", "'method'?"},
            {"x' = 1\nsolver method = lill4", "2:8", "'lil4'?"},
            {"x' = 1\nsolver step = -1", "2:8", "positive"},
            {"# nothing", "0:0", "no equation"},
        },
        {.dialect = Dialect::Odec});
}

TEST_CASE("every error is reported, in the order of the text, under a caret") {
    const auto errors = errors_of("x' = oops\nlet a = (1\nlet b = b\n\tλ' = a + 2λ", {.name = "m.ode"});
    REQUIRE(errors.size() == 4);
    for (int i = 0; i < 4; ++i) CHECK(errors[i].line == i + 1);
    CHECK(to_string(errors[0]) == "m.ode:1:6: error: unknown name 'oops'\n  x' = oops\n       ^");
    CHECK(to_string(errors[3]).ends_with("\n  \tλ' = a + 2λ\n  \t          ^"));
    const std::string far = to_string(errors_of("x' = " + repeated("x + ", 1000) + "oops").at(0));
    CHECK(far.size() < 300);
    CHECK(far.ends_with("oops\n" + std::string(65, ' ') + "^"));
}

TEST_CASE("models can be read by several threads at once") {
    Numbers sums(4);
    std::vector<std::thread> threads;
    threads.reserve(sums.size());
    for (double& sum : sums) {
        threads.emplace_back([&sum] {
            for (int i = 1; i <= 20; ++i) sum += Probe("x' = sum(j for j in 1.." + std::to_string(i) + ")").rates()[0];
        });
    }
    for (std::thread& thread : threads) thread.join();
    CHECK(sums == Numbers(4, 1540));
}
