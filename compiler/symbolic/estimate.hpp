// A number with a bound on its rounding error, which tells a zero in disguise from a value that is merely small.
#pragma once

#include <array>
#include <cmath>

#include "compiler/symbolic/builtins.hpp"

namespace odec::compiler {

struct Estimate {
    double value = 0;
    double error = 0;

    /// A number that may itself have been rounded a few times, as 0.1 is.
    static Estimate of(double number) { return {number, 2e-15 * std::abs(number)}; }
    [[nodiscard]] bool is_finite() const { return std::isfinite(value + error); }
    [[nodiscard]] bool is_zero() const { return is_finite() && std::abs(value) <= error; }
};

/// Running error analysis, by moving each operand in turn.
inline Estimate estimate(Op op, const std::array<Estimate, 3>& operands) {
    const Builtin& function = builtin(op);
    if (op == Op::Div && operands[1].is_zero()) return {std::nan(""), 0};
    const auto [a, b, c] = operands;
    Estimate result = Estimate::of(function.value(a.value, b.value, c.value));
    if (a.error > 0) result.error += std::abs(function.value(a.value + a.error, b.value, c.value) - result.value);
    if (b.error > 0) result.error += std::abs(function.value(a.value, b.value + b.error, c.value) - result.value);
    if (c.error > 0) result.error += std::abs(function.value(a.value, b.value, c.value + c.error) - result.value);
    return result;
}

}  // namespace odec::compiler
