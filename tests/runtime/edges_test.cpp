// States at the edge of a domain, and conditions that errors alone could decide.
#include <fmt/format.h>

#include "odec/sweep.hpp"
#include "tests/support.hpp"

namespace {

using namespace testing;

const std::vector<std::string> methods{"auto", "bdf", "lil4", "rodas5p", "tdhlm2"};

TEST_CASE("a state fades under a root while its source does") {
    for (const double order : {0.3, 0.5, 0.7}) {
        const odec::Model model = odec::compile(
            fmt::format("init a = 1, b = 0, c = 0\na' = -a\nb' = a - 100*b^{0}\nc' = 100*b^{0}\ntime 0 .. 60", order));
        for (const std::string& method : methods) {
            INFO(method, " at order ", order);
            const odec::Solution solution = solved(model, {.method = method, .max_steps = 20'000});
            CHECK(last(solution, "c") == near(1, 1e-7));
            CHECK(solution.warnings.empty());
        }
    }
}

TEST_CASE("a flow through a state below its tolerance is shared out by the true laws") {
    // b is about 1e-16, so the way out of order 1/2 takes 100 times as much as that of order 5/8.
    const odec::Model model = odec::compile(R"(
        init b = 1, c = 0
        b' = 1.01e-2 - 1e6*sqrt(b) - 1e6*b^0.625
        c' = heav(t - 1)*1e6*b^0.625
        time 0 .. 101)");
    for (const std::string method : {"auto", "bdf"}) {
        INFO(method);
        CHECK(last(solved(model, {.method = method}), "c") == near(0.01, 1e-4));
        const odec::Solution loose = solved(model, {.method = method, .atol = 1e-10});
        CHECK((last(loose, "c") == near(0.01, 1e-3) || !loose.warnings.empty()));
    }
}

TEST_CASE("a flow is shared out by the true laws wherever in an edge its state rests") {
    // At b = rest, nine tenths of the feed leave by the root.
    const odec::Model model = odec::compile(R"(
        param rest = 1e-10
        init b = 1, c = 0
        b' = 1e-3*(1 - 0.9*sqrt(b/rest) - 0.1*b/rest)
        c' = heav(t - 1)*1e-4*b/rest
        time 0 .. 101)");
    for (int tenths = 1; tenths < 200; tenths += 1 + tenths / 4) {
        for (const std::string method : {"auto", "bdf"}) {
            INFO(method, " at ", tenths);
            CHECK(last(solved(model, {.method = method, .set = {{"rest", tenths * 1e-11}}}), "c") == near(0.01, 1e-4));
        }
    }
}

TEST_CASE("a guarded root opens once its tank has begun to fill") {
    // Its two sides differ only off the surface, so nothing slides there. The value is from SciPy's DOP853.
    const std::string text = R"(
        init a = 0, b = 0.114, c = 0, d = 0
        a' = (if(t > 81.3, 0.159, 0) - 1.31*if(a > 0, sqrt(a), 0))/1.63
        b' = (1.31*if(a > 0, sqrt(a), 0) - 0.147*max(b - 0.614, 0)^1.5)/1.5
        c' = (0.147*max(b - 0.614, 0)^1.5 - 0.913*if(c > 0, sqrt(c), 0))/1.54
        d' = 1e6*(0.913*if(c > 0, sqrt(c), 0) - 0.772*sqrt(d/1e6))/0.699
        time 0 .. 114)";
    CHECK(last(text, "d") == near(39425.933, 1e-6));
}

TEST_CASE("a test of saturation may spell its two sides differently") {
    // Until u saturates the loop is linear: e = 0.846 − y obeys 4.02 e″ + 3.71 e′ + 0.51 e = 0.
    const double root = std::sqrt(3.71 * 3.71 - 4 * 4.02 * 0.51);
    const double slow = (root - 3.71) / 8.04;
    const double fast = (-root - 3.71) / 8.04;
    const double part = ((0.744 - 2.71 * 0.102) / 4.02 - fast * 0.102) / (slow - fast);
    const double y = 0.846 - part * std::exp(3 * slow) - (0.102 - part) * std::exp(3 * fast);
    const std::string loop = R"(
        param k = 2.71, late = 15
        init i = 0, y = 0.744, clock = 0
        let e = if(clock < 15, 0.846, 0.243) - y, u = min(max(2.71*e + i, 0), 1.7)
        y' = (u - y)/4.02
        clock' = 1
        time 0 .. 3
        i' = 0.51*e*)";
    for (const std::string test : {"(u == k*e + i)", "(u == 2.71*(if(clock < late, 0.846, 0.243) - y) + i)",
                                   "(u == i - 2.71*y + 2.71*if(clock < 15, 0.846, 0.243))"}) {
        for (const std::string method : {"auto", "dop853", "bdf"}) {
            INFO(method, " with ", test);
            CHECK(last(loop + test, "y", {.method = method}) == near(y, 1e-6));
        }
    }
}

TEST_CASE("a past that is never negative may be raised to a power") {
    // a is 3e6·(1 − exp(8.4 − t)) once the dose has arrived.
    for (const double power : {0.5, 3.42}) {
        const odec::Model model = odec::compile(fmt::format(R"(
            init g = 0, a = 0, sum = 0
            g' = -g
            a' = g(t - 0.4)
            sum' = (a(t - 1.1)/3e6)^{}*exp(9.5 - t)
            at 8: g = 3e6
            time 0 .. 12)",
                                                            power));
        for (const std::string& method : methods) {
            INFO(method, " with ", power);
            CHECK(last(solved(model, {.method = method}), "sum") ==
                  near(std::pow(1 - std::exp(-2.5), power + 1) / (power + 1), 1e-5));
        }
    }
}

TEST_CASE("tanks in a row run dry and fill again, alone and in a sweep") {
    const odec::Model model = odec::compile(R"(
        param q = 0.4
        init a = 0.3, b = 0, c = 0, out = 0
        a' = q*max(0, sin(t)) - 1.4*sqrt(a)
        b' = 1.4*sqrt(a) - 1.1*sqrt(max(b, 0))
        c' = 1.1*sqrt(max(b, 0)) - 2*if(c > 0, sqrt(c), 0)
        out' = 2*if(c > 0, sqrt(c), 0)
        time 0 .. 20*pi - 0.1)");
    for (const std::string& method : methods) {
        INFO(method);
        CHECK(last(solved(model, {.method = method, .max_steps = 100'000}), "out") == near(8.3, 1e-6));
    }
    odec::Sweep(model, {"q"})
        .run(
            9, [](std::size_t run, std::span<double> q) { q[0] = 0.05 * static_cast<double>(run + 1); },
            [&](const odec::SweepRun& run) {
                CHECK(run.outcome.ok());
                CHECK(run.rows.back() == near(0.3 + 20 * run.values[0], 1e-6));
                return true;
            });
}

TEST_CASE("an output may take the root of a state that has died out") {
    const odec::Model model = odec::compile("init x = 1\nx' = -50*x\noutput r = x^1.5");
    for (const std::string& method : engines) {
        INFO(method);
        CHECK(std::abs(last(solved(model, {.method = method, .atol = 1e-10, .rows = odec::Rows::every(0.01)}), "r")) <
              1e-12);
    }
}

TEST_CASE("a product with a logarithm has its limit at 0") {
    CHECK(last("init x = 0\nx' = x*log(2/x)", "x") == 0);
    CHECK(last("init p = 1, s = 0\np' = 0\ns' = -p*log2(p) - (1 - p)*log2(1 - p)", "s") == 0);
    // The integral of t·log t.
    for (const std::string rate : {"x*log(x)", "3*x*(log(x) - log(2))/3 + x*log(2)", "sqrt(x)*sqrt(x)*log(x^2)/2"}) {
        INFO(rate);
        CHECK(last("init x = 0, y = 0\nx' = 1\ntime 0 .. 1\ny' = " + rate, "y") == near(-0.25, 1e-7));
    }
    CHECK(complaint("init x = 0\nx' = log(x)").c_str() == doctest::Contains("domain error"));
}

TEST_CASE("a clamp that only errors set off does not fire for ever") {
    const odec::Model model = odec::compile(R"(
        init v = 1, i = 1, w = 1
        v' = 500*i - 6e4*v*w
        i' = 0.3*v - 15*i*w
        w' = 0.05*(2 - w)
        when v < 0: v = 0
        time 0 .. 100)");
    for (const std::string& method : methods) {
        INFO(method);
        const odec::Solution solution = solved(model, {.method = method, .max_steps = 5000});
        CHECK(last(solution, "w") == near(2 - std::exp(-5), 1e-6));
        CHECK(solution.stats.events < 20);
    }
}

TEST_CASE("a test of saturation may be spelt in any way") {
    const auto controller = [](const std::string& is_free) {
        return odec::compile(
            "init y = 0, I = 0\nlet e = 1 - y, raw = 2*e + I, u = min(max(raw, 0), 1.2)\ny' = (u - y)/5\nI' = if(" +
            is_free + ", 2*e, 0)");
    };
    const double plain = last(solved(controller("raw < 1.2 and raw > 0")), "I");
    for (const std::string test : {"u == raw", "not (u != raw)", "raw - u == 0", "raw <= u", "not ((raw - u)*e > 0)"}) {
        for (const std::string& method : methods) {
            INFO(method, " on ", test);
            CHECK(last(solved(controller(test), {.method = method, .max_steps = 2000}), "I") == near(plain, 1e-6));
        }
    }
}

TEST_CASE("a value that is set mends a quotient as it would in the text") {
    // The integral of expm1(s)/s from 0 to 2.
    const odec::Model model =
        odec::compile("param a = 1, b = 2\ninit y = 0\ny' = (exp(t - a) - 1)/(t - b)\ntime 1 .. 3");
    CHECK(last(solved(model, {.set = {{"b", 1}}}), "y") == near(3.6838715105404, 1e-8));
    CHECK(last(solved(model, {.from = 2, .to = 4, .set = {{"a", 2}}}), "y") == near(3.6838715105404, 1e-8));
    CHECK(last("param K = 1\ninit s = 0\ns' = s/(K + s)", "s", {.set = {{"K", 0}}}) == near(10, 1e-12));
}

TEST_CASE("the past of a rate is the slope of the history") {
    CHECK(last("history x = 0, y = 0\nx' = 1\ny' = x' - x'(t - 1)\ntime 0 .. 2", "y") == near(1, 1e-9));
    // y gains x(t − 1) − x(−1).
    for (const std::string past : {"x'(t - 1)", "delay(2*x', 1)/2", "delay(delay(x', 0.25), 0.75)"}) {
        INFO(past);
        CHECK(last("history x = 1 + t^2\ninit y = 0\nx' = -x\ntime 0 .. 3\ny' = " + past, "y") ==
              near(std::exp(-2) - 2, 1e-7));
    }
}

TEST_CASE("a value that only rises has no peak") {
    const odec::Model model =
        odec::compile("param k = 1\ninit x = 0, y = 0\nx' = 1 - x\ny' = k*(x - y)\noutput low = -y\ntime 0 .. 200");
    for (const std::string method : {"auto", "dop853", "lil4", "bdf"}) {
        for (const std::string variable : {"y", "low"}) {
            odec::Sweep sweep(model, {"k"},
                              {.result = odec::SweepOptions::Result::Peaks, .variable = variable, .skip = 0.01},
                              {.method = method});
            sweep.run(
                12, [](std::size_t run, std::span<double> k) { k[0] = std::exp2(static_cast<double>(run) - 2); },
                [&](const odec::SweepRun& run) {
                    INFO(method, " on ", variable, " at k = ", run.values[0]);
                    CHECK(run.outcome.ok());
                    CHECK(run.rows.empty());
                    return true;
                });
        }
    }
}

}  // namespace
