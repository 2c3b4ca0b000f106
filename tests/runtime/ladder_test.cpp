// Runs that rounding or a singular point would keep at tiny steps for ever. Each must go on, or end with its cause.
#include <random>

#include "tests/support.hpp"

namespace {

using namespace testing;
using doctest::Contains;

const std::vector<std::string> ladder_methods{"auto", "dop853", "lil4", "esimm4", "tdhlm2"};

TEST_CASE("the edge of a domain is found where rounding keeps a state from passing it") {
    for (const std::string rate : {"sqrt(1 - s)", "log(1 - s)", "asin(s)"}) {
        const odec::Model model = odec::compile("init s = 0, y = 0\ns' = 1\ny' = " + rate + "\ntime 0 .. 2");
        for (const std::string& method : ladder_methods) {
            INFO(method, " on ", rate);
            const odec::Solution solution = model.solve({.method = method, .max_steps = 20'000});
            CHECK(solution.message.c_str() == Contains("`y`"));
            CHECK(solution.message.c_str() == Contains("domain error"));
            CHECK(solution.time == near(1, 1e-9));
        }
    }
}

TEST_CASE("a state comes to rest on the edge of a root's domain") {
    for (const std::string text : {"init y = 0\ny' = sqrt(1 - y^2)", "init y = 3\ny' = -(y - 1)^0.4",
                                   "init y = 2, z = 0\ny' = -sqrt(y - z)\nz' = sqrt(y - z)"}) {
        const odec::Model model = odec::compile(text + "\ntime 0 .. 40");
        for (const std::string& method : ladder_methods) {
            INFO(method, " on ", text);
            CHECK(last(solved(model, {.method = method, .max_steps = 2000}), "y") == near(1, 2e-7));
        }
    }
}

TEST_CASE("a solution that runs into a pole from either side ends there") {
    // x = 1 - sqrt(1 - 2t).
    const odec::Model model = odec::compile("init x = 0\nx' = 1/(1 - x)\ntime 0 .. 2");
    const odec::Solution solution = model.solve({.max_steps = 100'000});
    CHECK(solution.message.c_str() == Contains("division by zero"));
    CHECK(solution.time == near(0.5, 1e-6));
}

TEST_CASE("a solution follows the moving zero of a root") {
    for (const std::string pull :
         {"cbrt(e)", "sign(e)*sqrt(abs(e))", "sign(e)*abs(e/2)^0.7", "cbrt(2*e)", "cbrt(tanh(e))", "cbrt(cbrt(e))",
          "sign(e)*(e^2)^(1/6)", "sign(e)*sqrt(sqrt(abs(e)))"}) {
        const odec::Model model =
            odec::compile("init x = 1\nlet e = x - sin(t)\nx' = cos(t) - 3*" + pull + "\ntime 0 .. 50");
        for (const std::string& method : ladder_methods) {
            INFO(method, " on ", pull);
            CHECK(last(solved(model, {.method = method, .max_steps = 50'000}), "x") == near(std::sin(50), 1e-5));
        }
    }
}

TEST_CASE("a state leaves zero under a root of a clock") {
    const odec::Model model = odec::compile("init s = 0, y = 0\ns' = 1\ny' = 1e3*sqrt(max(s - 3.6, 0))\ntime 0 .. 4");
    for (const std::string& method : ladder_methods) {
        INFO(method);
        CHECK(last(solved(model, {.method = method, .max_steps = 20'000}), "y") ==
              near(2e3 / 3 * std::pow(0.4, 1.5), 1e-5));
    }
}

TEST_CASE("an infinite slope does not pass for convergence") {
    const odec::Model model = odec::compile("init x = 0\nx' = 5.33 - acos(cos(x))\ntime 0 .. 80.9");
    for (const std::string method : {"lil4", "bdf", "rodas5p", "tdmm2"}) {
        INFO(method);
        const odec::Solution solution = solved(model, {.method = method, .rows = odec::Rows::at({0.5})});
        CHECK(solution.row(0)[1] == near(-5.33 * std::expm1(-0.5), 1e-5));
    }
}

TEST_CASE("a gate that is narrower than atol holds a block") {
    const odec::Model model = odec::compile("init x = 0, v = 1\nx' = v\nv' = 2 - 3*tanh(1e12*v)\ntime 0 .. 1000");
    CHECK(last(solved(model, {.max_steps = 2000}), "x") == near(0.5, 1e-7));
}

TEST_CASE("poles that cancel in a sum are mended") {
    const auto integral = [](const std::string& rate, const std::string& method) {
        return last("param a = 1, b = 1\ninit y = 0\ny' = " + rate + "\ntime 0 .. 2", "y", {.method = method});
    };
    for (const std::string method : {"auto", "lil4"}) {
        INFO(method);
        CHECK(integral("1/tanh(t) - 1/t", method) == near(std::log(std::sinh(2) / 2), 1e-6));
        CHECK(integral("1/t + 3 - 1/sin(t)", method) == near(6 - std::log(std::tan(1)), 1e-6));
        CHECK(integral("cos(t)/t^2 - 1/t^2", method) == near(-0.89733955852912370, 1e-6));  // (1 - cos 2)/2 - Si(2)
        CHECK(integral("exp(-a*t)/(b - a) + exp(-b*t)/(a - b)", method) == near(1 - 3 * std::exp(-2), 1e-6));
    }
    const odec::Model unequal = odec::compile("param k = 1\ninit y = 0\ny' = k/tanh(t) - 1/t\ntime 0 .. 2");
    CHECK(unequal.solve({.set = {{"k", 2}}}).message.c_str() == Contains("domain error"));
}

TEST_CASE("a cascade of fractional powers starts from zero") {
    // Each state is t^p for a higher p, so the last rises from zero faster than any step can resolve.
    for (const double power : {1.5, 2.5, 3.7}) {
        const odec::Model model = odec::compile(R"(
            param n = 1
            init a = 0, b = 0, c = 0, d = 0
            a' = 1
            b' = (n + 1)*a^n
            c' = (n^2 + n + 1)*b^n
            d' = (n^3 + n^2 + n + 1)*c^n
            time 0 .. 1)");
        for (const std::string& method : ladder_methods) {
            INFO(method, " at ", power);
            const odec::Options options{.method = method, .set = {{"n", power}}, .max_steps = 200'000};
            CHECK(last(solved(model, options), "d") == near(1, 1e-4));
        }
    }
}

TEST_CASE("stiff reactants of fractional order die out, with an intermediate that never becomes large") {
    // What is lost is counted, so that it comes to all that there was.
    const odec::Model model = odec::compile(R"(
        param order = 1.5, start = 1, loss = 1, bind = 1, release = 1, source = 0
        init b = start, c = 0, slow = source, lost = 0
        let leak = loss*b + 40*b^order
        b' = release*c - bind*b - leak + slow/200
        c' = bind*b - release*c
        slow' = -slow/200 - 1e4*slow^order
        lost' = leak + 1e4*slow^order
        time 0 .. 1e4)");
    std::mt19937 random(2);
    const auto uniform = [&](double least, double most) { return std::uniform_real_distribution(least, most)(random); };
    for (int count = 0; count < 20; ++count) {
        const double start = std::pow(10, uniform(-4, 0));
        const double source = count % 2 == 0 ? 0 : 0.04;
        odec::Options options{.set = {{"order", uniform(1.2, 2.5)},
                                      {"start", start},
                                      {"source", source},
                                      {"loss", std::pow(10, uniform(2, 4.5))},
                                      {"bind", std::pow(10, uniform(-1, 1))},
                                      {"release", std::pow(10, uniform(2, 4))}},
                              .max_steps = 10'000};
        for (const std::string method : {"auto", "lil4"}) {
            INFO(method, " on model ", count);
            options.method = method;
            CHECK(last(solved(model, options), "lost") == near(start + source, 1e-5));
        }
    }
}

TEST_CASE("ESIMM says that its errors are unknown where quick states drive each other") {
    const odec::Model model = odec::compile(R"(
        param speed = 1e4
        init a = 1, b = 1
        a' = speed*(b - a) - a^2
        b' = speed*(a - b)
        time 0 .. 2000)");
    const odec::Solution stiff = solved(model, {.method = "esimm"});
    REQUIRE(stiff.warnings.size() == 1);
    CHECK(stiff.warnings[0].c_str() == Contains("less accurate than the tolerance"));
    CHECK(solved(model, {.method = "esimm", .set = {{"speed", 0.1}}}).warnings.empty());
}

}  // namespace
