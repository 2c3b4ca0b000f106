// All there is to know about each operation: its name, its traits, its value and its derivative.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "compiler/symbolic/expr.hpp"

namespace odec::compiler {

/// A node u = op(a, b), for derivative rules.
struct Call {
    Expr u, a, b;
};

/// What the passes ask of an operation. The order of Op means nothing.
enum class Trait : std::uint32_t {
    None = 0,
    Rational = 1 << 0,    ///< A constant, a variable, or one of the four operations of arithmetic.
    Logical = 1 << 1,     ///< A comparison, or `and`, `or`, `not`.
    Stepwise = 1 << 2,    ///< Constant but for its jumps.
    Switching = 1 << 3,   ///< Its value or slope jumps where a smooth function of its arguments passes a level.
    Elementary = 1 << 4,  ///< A smooth function of the C library, with a Taylor recurrence.
    Special = 1 << 5,     ///< A function with no Taylor recurrence and no vector form.
    Commutative = 1 << 6,
    LimitedDomain = 1 << 7,  ///< Finite arguments can give NaN.

    // Where a function changes quickly, which a step must resolve. These speak of its last argument.
    Exponential = 1 << 8,
    Oscillating = 1 << 9,  ///< With a period of about 2π.
    Sigmoid = 1 << 10,     ///< It passes between two plateaus, which it nears as exp(−2|u|) does.
    Gaussian = 1 << 11,    ///< The same, as exp(−u²) does.
    SingularAtZero = 1 << 12,
    SingularAtOne = 1 << 13,
    SingularAtMinusOne = 1 << 14,
    SingularAtI = 1 << 15,            ///< At ±i.
    SingularAtRightAngles = 1 << 16,  ///< At the odd multiples of π/2.
    SingularAtOrigin = 1 << 17,       ///< Where both arguments are 0.
    TurnsAtZero = 1 << 18,            ///< It is monotonic only on either side of 0.

    OfSums = 1 << 19,  ///< Part of a sum that stays a loop. It has no `value`, and is linear in its tables and terms.
};

constexpr Trait operator|(Trait a, Trait b) {
    return static_cast<Trait>(static_cast<unsigned>(a) | static_cast<unsigned>(b));
}

struct Builtin {
    Op op;
    std::string_view name;  ///< In the model language; empty for operators.
    int arity;
    Trait traits;
    double (*value)(double a, double b, double c);
    /// ∂u/∂a and ∂u/∂b. Null for one that is zero, and for the operators that derivatives.cpp handles itself.
    Expr (*by_first)(const Call&) = nullptr;
    Expr (*by_second)(const Call&) = nullptr;
    std::string_view c_name = {};  ///< The function of the C library, if there is one.
};

extern const std::array<Builtin, static_cast<std::size_t>(Op::Count)> builtin_table;

inline const Builtin& builtin(Op op) { return builtin_table[static_cast<std::size_t>(op)]; }
/// Whether the operation has any of these traits.
inline bool has_trait(Op op, Trait any) {
    return (static_cast<unsigned>(builtin(op).traits) & static_cast<unsigned>(any)) != 0;
}
inline std::span<const Builtin> builtins() { return builtin_table; }
/// In the operands that are marked, taken together.
inline bool is_linear(Op op, const std::array<bool, 3>& marked) {
    switch (op) {
        case Op::Mul: return !(marked[0] && marked[1]);
        case Op::Div: return !marked[1];
        case Op::Select: return !marked[0];
        default: return has_trait(op, Trait::Rational | Trait::OfSums);
    }
}
/// The function of that name in the model language, or null.
const Builtin* find_function(std::string_view name);

}  // namespace odec::compiler
