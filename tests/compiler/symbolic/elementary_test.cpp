// The right values are the C library's, in extended precision.
#include "compiler/symbolic/elementary.hpp"

#include <fmt/format.h>

#include <random>

#include "compiler/symbolic/builtins.hpp"
#include "odec/sweep.hpp"
#include "tests/support.hpp"

namespace {

using odec::compiler::builtin;
using odec::compiler::Op;

struct KnownFunction {
    Op op;
    long double (*exact)(long double);
};

constexpr KnownFunction known_functions[]{
    {Op::Cbrt, cbrtl},   {Op::Exp, expl},   {Op::Expm1, expm1l}, {Op::Log, logl},
    {Op::Log1p, log1pl}, {Op::Log2, log2l}, {Op::Log10, log10l}, {Op::Sin, sinl},
    {Op::Cos, cosl},     {Op::Tan, tanl},   {Op::Asin, asinl},   {Op::Acos, acosl},
    {Op::Atan, atanl},   {Op::Sinh, sinhl}, {Op::Cosh, coshl},   {Op::Tanh, tanhl}};

bool is_within_ulps(double value, long double exact, double ulps) {
    const auto rounded = static_cast<double>(exact);
    if (!std::isfinite(rounded)) return std::isnan(rounded) ? std::isnan(value) : value == rounded;
    return std::abs(value - exact) <= ulps * (std::nextafter(std::abs(rounded), INFINITY) - std::abs(rounded));
}

TEST_CASE("the elementary functions are as exact as the manual says, over sixty decades") {
    std::mt19937_64 random(1);
    std::uniform_real_distribution<double> unit(-1, 1);
    int misses = 0;
    for (int sample = 0; sample < 3000; ++sample) {
        const double a = unit(random) * std::pow(10, (sample % 2 == 0 ? 2 : 30) * unit(random));
        const double b = 8 * unit(random);
        for (const auto& [op, exact] : known_functions) {
            const double ulps = op == Op::Sin || op == Op::Cos || op == Op::Tanh ? 3.5 : 1;
            misses += is_within_ulps(builtin(op).value(a, 0, 0), exact(a), ulps) ? 0 : 1;
        }
        misses += is_within_ulps(builtin(Op::Pow).value(a, b, 0), powl(a, b), 1) ? 0 : 1;
        misses += is_within_ulps(builtin(Op::Atan2).value(a, b, 0), atan2l(a, b), 1) ? 0 : 1;
    }
    CHECK(misses == 0);
}

TEST_CASE("whole powers and their logarithms are exact") {
    double power = 1;
    for (int k = 0; k <= 22; ++k, power *= 10) {
        CHECK(builtin(Op::Pow).value(10, k, 0) == power);
        CHECK(builtin(Op::Log10).value(power, 0, 0) == k);
        CHECK(builtin(Op::Log2).value(std::ldexp(1, -k), 0, 0) == -k);
        CHECK(builtin(Op::Cbrt).value(k * k * k, 0, 0) == k);
    }
}

TEST_CASE("a chaotic map ends alike in a sweep and alone, whatever function it calls") {
    constexpr std::size_t runs = 19;
    const auto start_of = [](std::size_t run) { return 0.1 + static_cast<double>(run) / 30; };
    for (const auto& function : odec::compiler::builtins()) {
        if (!has_trait(function.op, odec::compiler::Trait::Elementary)) continue;
        const std::string call =
            fmt::format("{}({}{})", function.name, function.op == Op::Acosh ? "x + 1.1" : "0.8*x + 0.1",
                        function.arity == 2 ? ", 0.3 + x" : "");
        INFO(call);
        const odec::Model model =
            odec::compile(fmt::format("init x = 0.3\nnext x = mod(1000*{}, 1)\ntime 0 .. 50", call));
        odec::Sweep(model, {"x"}, {.threads = 1})
            .run(
                runs, [&](std::size_t run, std::span<double> values) { values[0] = start_of(run); },
                [&](const odec::SweepRun& run) {
                    CHECK(run.rows[1] ==
                          testing::last(testing::solved(model, {.set = {{"x", start_of(run.index)}}}), "x"));
                    return true;
                });
    }
}

}  // namespace
