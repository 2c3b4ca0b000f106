// Constraints, against closed forms. The Bari problems are among the golden models.
#include "tests/support.hpp"

namespace {

using namespace testing;
using doctest::Contains;

TEST_CASE("every engine keeps a constraint, in every row") {
    // z = cos t and x = sin t.
    const odec::Model model =
        odec::compile("init x = 0\nunknown z = 5\nx' = z\n0 = exp(z) + x*z - exp(cos(t)) - sin(t)*cos(t)\ntime 0 .. 3");
    CHECK(model.columns() == std::vector<std::string>{"t", "x", "z"});
    for (const std::string& method : engines) {
        for (const auto step : {std::optional<double>(), std::optional(0.005)}) {
            INFO(method, step ? " fixed" : "");
            const odec::Solution solution =
                solved(model, {.method = method, .step = step, .rows = odec::Rows::every(0.1)});
            CHECK(std::abs(last(solution, "x") - std::sin(3)) < 1e-6);
            double worst = 0;
            for (std::size_t i = 0; i < solution.size(); ++i) {
                const auto [t, x, z] = std::tuple(solution.row(i)[0], solution.row(i)[1], solution.row(i)[2]);
                worst =
                    std::max(worst, std::abs(std::exp(z) + x * z - std::exp(std::cos(t)) - std::sin(t) * std::cos(t)));
            }
            CHECK(worst < 1e-13);
        }
    }
}

TEST_CASE("a long run does not drift from its constraints") {
    const char* const text = "init x = 1, y = 0\nunknown z = 1\nx' = y\ny' = -z\n0 = z + z^3 - x - x^3\ntime 0 .. 2000";
    CHECK(std::abs(last(text, "x", {.rows = odec::Rows::final()}) - std::cos(2000)) < 1e-5);
    CHECK(std::abs(last(text, "x", {.method = "rk4", .step = 0.02, .rows = odec::Rows::final()}) - std::cos(2000)) <
          1e-4);
}

TEST_CASE("unknowns are found from poor guesses") {
    CHECK(last("unknown z\n0 = z^2 - 4 - t\ntime 0 .. 5", "z") == near(3, 1e-12));
    CHECK(last("unknown z = -1\n0 = z^2 - 4 - t\ntime 0 .. 5", "z") == near(-3, 1e-12));
    CHECK(last("unknown z = 30\n0 = atan(z) - t/10", "z") == near(std::tan(1), 1e-12));
    CHECK(last("unknown z = 5\n0 = exp(z/0.026) - 2 - t", "z") == near(0.026 * std::log(12), 1e-12));
    CHECK(last("unknown z = 1\n0 = log(z) + 30 + t", "z") == near(std::exp(-40), 1e-9));
}

TEST_CASE("a pivot may pass through zero") {
    for (const std::string function : {"", "asinh"}) {
        const odec::Model model = odec::compile(
            "init x = 0\nunknown a, b\nx' = a\n0 = a*cos(t) + b*sin(t) - 1\n0 = " + function + "(b*cos(t) - a*sin(t))");
        for (const std::string method : {"auto", "dop853", "bdf"}) {
            INFO(method, " with ", function);
            const odec::Solution solution = solved(model, {.method = method});
            CHECK(last(solution, "x") == near(std::sin(10), 1e-6));
            CHECK(last(solution, "b") == near(std::sin(10), 1e-12));
        }
    }
}

TEST_CASE("many constraints are solved together") {
    // Poisson's equation on a line. The second difference of i(N + 1 − i)/2 is −1.
    const odec::Solution solution = solved(odec::compile(R"(
        const N = 200
        init q = 1
        let u[0] = 0, u[N+1] = 0
        unknown u[i] = 0 for i in 1..N
        0 = u[N-i] - 2*u[N+1-i] + u[N+2-i] + q for i in 1..N
        q' = -u[100]/5050
        time 0 .. 1)"));
    CHECK(last(solution, "u[1]") == near(100 * std::exp(-1), 1e-6));
}

TEST_CASE("unknowns jump with the model, and can set off events") {
    const odec::Model model = odec::compile(R"(
        param k = 1
        init x = 0, n = 0
        unknown z = 0
        x' = z
        n' = 0
        0 = z^3 + z - if(t < 1, 2, 10)*k
        when x > 3: k = 3
        when z > 1.5: n = n + t
        when z > 2.5: n = n + 10*t
        time 0 .. 3)");
    for (const std::string& method : engines) {
        INFO(method);
        const odec::Solution solution = solved(model, {.method = method});
        CHECK(last(solution, "x") == near(6, 1e-7));
        CHECK(last(solution, "n") == near(21, 1e-7));
    }
    odec::Integrator run(model);
    CHECK(run.get("z") == near(1, 1e-12));
    run.set("k", 5);
    CHECK(run.get("z") == near(2, 1e-12));
}

TEST_CASE("a constraint may have a corner in its own unknown") {
    // A diode: z = sin t where that is negative, and a quarter of it elsewhere.
    const odec::Model model = odec::compile(
        "init x = 0, n = 0\nunknown z = 1\nx' = z\nn' = 0\n0 = z + 3*max(z, 0) - sin(t)\n"
        "when z > 0.1: n = n + 1\ntime 0 .. 6*pi");
    for (const char* method : {"auto", "dop853", "bdf", "lil4"}) {
        INFO(std::string(method));
        const odec::Solution solution = solved(model, {.method = method});
        CHECK(last(solution, "x") == near(-4.5, 1e-6));
        CHECK(last(solution, "n") == 3);
    }
}

TEST_CASE("a constraint needs no derivative at its start") {
    for (const std::string left : {"z", "z + z^3 - t^1.5"})
        CHECK(last("init x = 0\nunknown z\nx' = z\n0 = " + left + " - sqrt(t)\ntime 0 .. 9", "x") == near(18, 1e-7));
}

TEST_CASE("a state that an unknown drives comes back from a deep dip") {
    for (const std::string function : {"", "sinh"}) {
        const std::string constraint = "0 = " + function + "(z) - " + function + "(x*(t - 10))";
        CHECK(last("init x = 0.1\nunknown z\nx' = z\ntime 0 .. 20\n" + constraint, "x") == near(0.1, 1e-5));
    }
    // Down to 1e-99.
    CHECK(last("init x = 0.1\nunknown z\nx' = z\ntime 0 .. 60\n0 = asinh(z) - asinh(x*(t - 30)/2)", "x") ==
          near(0.1, 1e-4));
}

TEST_CASE("a constraint is followed where its derivative overflows") {
    // The last term is 0, and its derivative is inf/inf.
    const odec::Model model =
        odec::compile("init x = 1\nunknown z\nx' = z\n0 = asinh(z) - asinh(3 - x + 1/cosh(900*x)^2)\ntime 0 .. 1");
    for (const char* method : {"auto", "dop853", "lil4"}) {
        INFO(method);
        const odec::Solution solution = solved(model, {.method = method, .rtol = 1e-7, .atol = 1e-7});
        CHECK(last(solution, "x") == near(3 - 2 * std::exp(-1), 2e-6));
    }
}

TEST_CASE("a fixed step does not pass a fold, even with no row near it") {
    // The fold is at z = 1/sqrt(3), and t = 1 - log(3)/2.
    const odec::Model model = odec::compile("init x = 0\nunknown z = 1\nx' = z\n0 = z - z^3 - x\ntime 0 .. 20");
    const odec::Solution solution = model.solve({.method = "rk4", .step = 0.05, .rows = odec::Rows::every(20)});
    CHECK(solution.message.c_str() == Contains("no value of `z`"));
    CHECK(solution.time < 0.6);
}

TEST_CASE("a constraint may have a corner that is no switch") {
    // z is a triangular wave of mean pi/2.
    const std::string text = "init x = 0\nunknown z\nx' = z\n0 = asinh(z) - asinh(acos(cos(t + 1)))\ntime 0 .. 20*pi";
    const odec::Solution solution = solved(odec::compile(text), {.max_steps = 20'000});
    CHECK(last(solution, "x") == near(10 * std::pow(std::acos(-1), 2), 1e-6));
}

TEST_CASE("an unknown may be nothing but rounding") {
    for (const char* method : {"auto", "bdf"}) {
        const odec::Solution solution =
            solved(odec::compile("init a = 1, b = 0\nunknown z\na' = b + z\nb' = -a\n0 = sinh(z) + a^2 + b^2 - 1"),
                   {.method = method});
        // BDF is 1e-5 off on this oscillator with z written out, too.
        CHECK(last(solution, "a") == near(std::cos(10), 2e-5));
        CHECK(solution.stats.steps < 3000);
    }
}

TEST_CASE("a constraint may read the past, and the past an unknown") {
    // z is 1, 1.5 and 1.75 in turn.
    CHECK(last("history z = 0\nunknown z\ninit x = 0\nx' = z\n0 = z - 1 - z(t - 1)/2\ntime 0 .. 3", "x") ==
          near(4.25, 1e-9));
}

TEST_CASE("what has no solution is refused with its cause") {
    CHECK(complaint("init x = 0\nunknown z\nx' = 1\n0 = x - t").c_str() ==
          Contains("4:1: error: the constraints do not determine 'z'"));
    CHECK(complaint("unknown a, b, c\n0 = a - 1, 0 = a - t, 0 = a + b + c").c_str() ==
          Contains("adds nothing to the others, or contradicts them"));
    CHECK(complaint("unknown a, b\n0 = a + b - 1\n0 = 2*a + 2*b - t").c_str() == Contains("depend on each other"));
    CHECK(complaint("unknown a, b\n0 = a + b").c_str() == Contains("constraints (1) must be that of the unknowns (2)"));
    CHECK(complaint("init x = 0\nx' = 1\n0 = x").c_str() ==
          Contains("constraints (1) must be that of the unknowns (0)"));
    CHECK(complaint("unknown z\n0 = z^2 + 1").c_str() == Contains("no value of `z`"));
    CHECK(complaint("unknown z\n0 = z'").c_str() == Contains("takes no prime"));
    CHECK(complaint("unknown z\n1 = z").c_str() == Contains("written 0 = e"));
    // The solution ends at a fold.
    const odec::Solution folded = odec::compile("unknown z = 1\n0 = z^2 + t - 1").solve();
    CHECK(folded.status == odec::Status::Failed);
    CHECK(folded.time == near(1, 1e-4));
}

}  // namespace
