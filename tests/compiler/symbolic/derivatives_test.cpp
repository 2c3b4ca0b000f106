// The compiled derivatives of every built-in function against finite differences, on seeded random expressions.
#include <fmt/format.h>

#include <array>
#include <random>

#include "compiler/symbolic/builtins.hpp"
#include "tests/support.hpp"

namespace {

using namespace testing;
using odec::compiler::Builtin;
using odec::compiler::Op;
using odec::compiler::Trait;
using Pair = std::array<double, 2>;

class Expressions {
public:
    explicit Expressions(unsigned seed) : random_(seed) {}

    double draw(double low, double high) { return std::uniform_real_distribution(low, high)(random_); }

    /// A call with its arguments inside the function's domain, and away from its jumps.
    std::string call(const Builtin& function) {
        const std::string first = between(function.op == Op::Acosh ? 1.2 : 0.2);
        if (function.arity == 1) return fmt::format("{}({})", function.name, first);
        const bool has_order = has_trait(function.op, Trait::Special);
        const std::string larger = between(1.2);
        if (has_order) return fmt::format("{}({}, {})", function.name, random_() % 3, larger);
        if (function.op == Op::Mod) return fmt::format("mod(4 + {0}, 2.5 + {1}/4)", first, larger);
        return fmt::format(fmt::runtime(random_() % 2 == 0 ? "{0}({1}, {2})" : "{0}({2}, {1})"), function.name, first,
                           larger);
    }

    std::string smooth(int depth) {
        if (depth == 0) return fmt::format("({:.2f} + {})", draw(-1, 1), "xyt"[random_() % 3]);
        const std::string a = smooth(depth - 1);
        const std::string b = smooth(depth - 1);
        constexpr std::array forms{"({} + {})", "({} - {})", "({}*{})", "({}/(2 + {}^2))", "(-{}*cos({}))"};
        return fmt::format(fmt::runtime(forms[random_() % forms.size()]), a, b);
    }

private:
    std::string between(double low) { return fmt::format("({} + 0.3*sin({}))", low + 0.3, smooth(2)); }

    std::mt19937 random_;
};

/// The slope of g at 0, to fourth order.
template <class Function>
double slope(Function g) {
    constexpr double h = 2e-4;
    return (8 * (g(h) - g(-h)) - (g(2 * h) - g(-2 * h))) / (12 * h);
}

void check_derivatives(odec::Equations& equations, double t, Pair x) {
    const auto f = [&](double at, Pair point, int order) {
        std::array<Pair, 3> all{};
        equations.f(at, point, all[0]);
        equations.derivatives(at, point, all[1], all[2]);
        return all[order];
    };
    const auto close_to = [](double value) { return doctest::Approx(value).epsilon(1e-6); };
    std::array<double, 4> jacobian{};
    equations.jacobian(t, x, jacobian);
    const Pair rate = f(t, x, 0);
    const double pace = 1 + std::hypot(rate[0], rate[1]);
    for (std::size_t i = 0; i < 2; ++i) {
        CHECK(jacobian[2 * i] == close_to(slope([&](double h) { return f(t, {x[0] + h, x[1]}, 0)[i]; })));
        CHECK(jacobian[2 * i + 1] == close_to(slope([&](double h) { return f(t, {x[0], x[1] + h}, 0)[i]; })));
        for (const int order : {1, 2}) {
            const auto along = [&](double h) {
                h /= pace;
                return f(t + h, {x[0] + h * rate[0], x[1] + h * rate[1]}, order - 1)[i];
            };
            CHECK(f(t, x, order)[i] == close_to(pace * slope(along)));
        }
    }
}

TEST_CASE("the Jacobian, f′, f″ and the Taylor series of every built-in function") {
    Expressions expressions(7);
    int functions = 0;
    for (const Builtin& function : odec::compiler::builtins()) {
        if (function.name.empty()) continue;
        ++functions;
        const std::string first = expressions.call(function);
        const std::string second = expressions.call(function);
        const std::string text = fmt::format("init x = 0.3, y = -0.4\nx' = {}\ny' = {}*{}\ntime 0 .. 0.5", first,
                                             second, expressions.smooth(1));
        INFO(text);
        const odec::Model model = odec::compile(text);
        odec::Equations equations(model);
        for (int point = 0; point < 4; ++point) {
            const double t = expressions.draw(0, 1);
            check_derivatives(equations, t, {expressions.draw(-1, 1), expressions.draw(-1, 1)});
        }
        if (has_trait(function.op, Trait::Special)) continue;
        // A wrong recurrence would show as a wrong value, or as many steps. DOP853 uses f alone.
        const odec::Solution series = solved(model, {.method = "taylor", .rtol = 1e-12, .atol = 1e-12});
        const odec::Solution plain = solved(model, {.method = "dop853", .rtol = 1e-13, .atol = 1e-13});
        CHECK(last(series, "y") == doctest::Approx(last(plain, "y")).epsilon(1e-10));
        CHECK(series.stats.steps < 15);
        CHECK(series.stats.engine_switches == 0);
    }
    CHECK(functions == 39);
}

}  // namespace
