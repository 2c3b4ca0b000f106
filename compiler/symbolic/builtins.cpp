#include "compiler/symbolic/builtins.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "compiler/symbolic/elementary.hpp"
#include "compiler/symbolic/special_functions.hpp"
#include "runtime/formulas/rough_pow.hpp"

namespace odec::compiler {
namespace {

using C = const Call&;
using D = double;
using enum Trait;

constexpr DoubleDouble two_over_root_pi{1.1283791670955126, 1.533545961316588e-17};
constexpr DoubleDouble log2_of_e{1.4426950408889634, 2.0355273740931033e-17};
constexpr DoubleDouble log10_of_e{0.4342944819032518, 1.098319650216765e-17};

constexpr double truth(bool holds) { return holds ? 1 : 0; }
Expr root(Expr a) { return apply(Op::Sqrt, a); }
Expr norm_squared(C c) { return c.a * c.a + c.b * c.b; }
Expr truncated(Expr a) { return select(a < 0, apply(Op::Ceil, a), apply(Op::Floor, a)); }
Expr neighbour(Op family, C c, double shift) { return apply(family, truncated(c.a) + shift, c.b); }

// clang-format off
constexpr std::array<Builtin, static_cast<std::size_t>(Op::Count)> all_builtins{{
    {Op::Constant, "", 0, Rational, nullptr},
    {Op::Variable, "", 0, Rational, nullptr},
    {Op::Add, "", 2, Rational | Commutative, [](D a, D b, D) { return a + b; }},
    {Op::Sub, "", 2, Rational, [](D a, D b, D) { return a - b; }},
    {Op::Mul, "", 2, Rational | Commutative, [](D a, D b, D) { return a * b; }},
    {Op::Div, "", 2, Rational, [](D a, D b, D) { return a / b; }},
    {Op::Neg, "", 1, Rational, [](D a, D, D) { return -a; }},
    {Op::MulAdd, "", 3, Rational, [](D a, D b, D c) { return std::fma(a, b, c); }},
    {Op::Less, "", 2, Logical | Stepwise | Switching, [](D a, D b, D) { return truth(a < b); }},
    {Op::LessEqual, "", 2, Logical | Stepwise | Switching, [](D a, D b, D) { return truth(a <= b); }},
    {Op::Equal, "", 2, Logical | Stepwise | Switching | Commutative, [](D a, D b, D) { return truth(a == b); }},
    {Op::And, "", 2, Logical | Stepwise | Commutative | TurnsAtZero,
        [](D a, D b, D) { return truth(a != 0 && b != 0); }},
    {Op::Or, "", 2, Logical | Stepwise | Commutative | TurnsAtZero,
        [](D a, D b, D) { return truth(a != 0 || b != 0); }},
    {Op::Not, "", 1, Logical | Stepwise | TurnsAtZero, [](D a, D, D) { return truth(a == 0); }},
    {Op::Select, "", 3, None, [](D a, D b, D c) { return a != 0 ? b : c; }},
    {Op::NearZero, "", 2, Stepwise | TurnsAtZero, [](D a, D b, D) { return truth(std::abs(a) < b); }},
    {Op::Native, "", 0, Special, nullptr},
    {Op::RoughPow, "", 2, None, [](D a, D b, D) { return runtime::rough_pow(a, b); }},
    {Op::Join, "", 3, OfSums, nullptr},
    {Op::Lookup, "", 3, OfSums, nullptr},
    {Op::Total, "", 3, OfSums, nullptr},
    {Op::Pow, "pow", 2, Elementary | LimitedDomain | SingularAtZero, elementary<Op::Pow>,
        [](C c) { return c.b * apply(Op::Pow, c.a, c.b - 1); },
        [](C c) { return select(apply(Op::Not, c.u), c.u, c.u * apply(Op::Log, c.a)); }, "pow"},
    {Op::Sqrt, "sqrt", 1, Elementary | LimitedDomain | SingularAtZero, [](D a, D, D) { return std::sqrt(a); },
        [](C c) { return 0.5 / c.u; }, nullptr, "sqrt"},
    {Op::Cbrt, "cbrt", 1, Elementary | SingularAtZero, elementary<Op::Cbrt>,
        [](C c) { return c.u.number(1) / 3 / (c.u * c.u); }, nullptr, "cbrt"},
    {Op::Exp, "exp", 1, Elementary | Exponential, elementary<Op::Exp>,
        [](C c) { return c.u; }, nullptr, "exp"},
    {Op::Expm1, "expm1", 1, Elementary | Exponential, elementary<Op::Expm1>,
        [](C c) { return c.u + 1; }, nullptr, "expm1"},
    {Op::Log, "log", 1, Elementary | LimitedDomain | SingularAtZero, elementary<Op::Log>,
        [](C c) { return 1 / c.a; }, nullptr, "log"},
    {Op::Log1p, "log1p", 1, Elementary | LimitedDomain | SingularAtMinusOne, elementary<Op::Log1p>,
        [](C c) { return 1 / (1 + c.a); }, nullptr, "log1p"},
    {Op::Log2, "log2", 1, Elementary | LimitedDomain | SingularAtZero, elementary<Op::Log2>,
        [](C c) { return log2_of_e / c.a; }, nullptr, "log2"},
    {Op::Log10, "log10", 1, Elementary | LimitedDomain | SingularAtZero, elementary<Op::Log10>,
        [](C c) { return log10_of_e / c.a; }, nullptr, "log10"},
    {Op::Sin, "sin", 1, Elementary | Oscillating, elementary<Op::Sin>,
        [](C c) { return apply(Op::Cos, c.a); }, nullptr, "sin"},
    {Op::Cos, "cos", 1, Elementary | Oscillating, elementary<Op::Cos>,
        [](C c) { return -apply(Op::Sin, c.a); }, nullptr, "cos"},
    {Op::Tan, "tan", 1, Elementary | Oscillating | SingularAtRightAngles, elementary<Op::Tan>,
        [](C c) { return 1 + c.u * c.u; }, nullptr, "tan"},
    {Op::Asin, "asin", 1, Elementary | LimitedDomain | SingularAtOne | SingularAtMinusOne,
        elementary<Op::Asin>,
        [](C c) { return 1 / root((1 - c.a) * (1 + c.a)); }, nullptr, "asin"},
    {Op::Acos, "acos", 1, Elementary | LimitedDomain | SingularAtOne | SingularAtMinusOne,
        elementary<Op::Acos>,
        [](C c) { return -(1 / root((1 - c.a) * (1 + c.a))); }, nullptr, "acos"},
    {Op::Atan, "atan", 1, Elementary | SingularAtI, elementary<Op::Atan>,
        [](C c) { return 1 / (1 + c.a * c.a); }, nullptr, "atan"},
    {Op::Atan2, "atan2", 2, Elementary | SingularAtOrigin, elementary<Op::Atan2>,
        [](C c) { return c.b / norm_squared(c); }, [](C c) { return -(c.a / norm_squared(c)); }, "atan2"},
    {Op::Sinh, "sinh", 1, Elementary | Exponential, elementary<Op::Sinh>,
        [](C c) { return apply(Op::Cosh, c.a); }, nullptr, "sinh"},
    {Op::Cosh, "cosh", 1, Elementary | Exponential | TurnsAtZero, elementary<Op::Cosh>,
        [](C c) { return apply(Op::Sinh, c.a); }, nullptr, "cosh"},
    {Op::Tanh, "tanh", 1, Elementary | Sigmoid, elementary<Op::Tanh>,
        [](C c) { return 1 - c.u * c.u; }, nullptr, "tanh"},
    {Op::Asinh, "asinh", 1, Elementary | SingularAtI, [](D a, D, D) { return std::asinh(a); },
        [](C c) { return 1 / root(c.a * c.a + 1); }, nullptr, "asinh"},
    {Op::Acosh, "acosh", 1, Elementary | LimitedDomain | SingularAtOne, [](D a, D, D) { return std::acosh(a); },
        [](C c) { return 1 / root((c.a - 1) * (c.a + 1)); }, nullptr, "acosh"},
    {Op::Atanh, "atanh", 1, Elementary | LimitedDomain | SingularAtOne | SingularAtMinusOne,
        [](D a, D, D) { return std::atanh(a); },
        [](C c) { return 1 / ((1 - c.a) * (1 + c.a)); }, nullptr, "atanh"},
    {Op::Erf, "erf", 1, Elementary | Gaussian, [](D a, D, D) { return std::erf(a); },
        [](C c) { return two_over_root_pi * apply(Op::Exp, -(c.a * c.a)); }, nullptr, "erf"},
    {Op::Erfc, "erfc", 1, Elementary | Gaussian, [](D a, D, D) { return std::erfc(a); },
        [](C c) { return -c.u.number(two_over_root_pi) * apply(Op::Exp, -(c.a * c.a)); }, nullptr, "erfc"},
    {Op::Hypot, "hypot", 2, Elementary | SingularAtOrigin, [](D a, D b, D) { return std::hypot(a, b); },
        [](C c) { return c.a / c.u; }, [](C c) { return c.b / c.u; }, "hypot"},
    {Op::Lgamma, "lgamma", 1, Special | SingularAtZero, [](D a, D, D) { return log_gamma(a); },
        [](C c) { return apply(Op::Polygamma, c.a.number(0), c.a); }},
    {Op::Factorial, "factorial", 1, Special | LimitedDomain | SingularAtMinusOne,
        [](D a, D, D) { return factorial(a); },
        [](C c) { return c.u * apply(Op::Polygamma, c.a.number(0), c.a + 1); }},
    {Op::Polygamma, "polygamma", 2, Special | SingularAtZero, [](D a, D b, D) { return polygamma(a, b); },
        nullptr, [](C c) { return neighbour(Op::Polygamma, c, 1); }},
    {Op::BesselJ, "besselj", 2, Special | Oscillating, [](D a, D b, D) { return bessel_j(a, b); },
        nullptr, [](C c) { return 0.5 * (neighbour(Op::BesselJ, c, -1) - neighbour(Op::BesselJ, c, 1)); }},
    {Op::BesselY, "bessely", 2, Special | LimitedDomain | Oscillating | SingularAtZero,
        [](D a, D b, D) { return bessel_y(a, b); },
        nullptr, [](C c) { return 0.5 * (neighbour(Op::BesselY, c, -1) - neighbour(Op::BesselY, c, 1)); }},
    {Op::BesselI, "besseli", 2, Special | Exponential, [](D a, D b, D) { return bessel_i(a, b); },
        nullptr, [](C c) { return 0.5 * (neighbour(Op::BesselI, c, -1) + neighbour(Op::BesselI, c, 1)); }},
    {Op::Abs, "abs", 1, Switching | TurnsAtZero, [](D a, D, D) { return std::abs(a); },
        [](C c) { return apply(Op::Sign, c.a); }, nullptr, "fabs"},
    {Op::Sign, "sign", 1, Stepwise | Switching, [](D a, D, D) { return truth(0 < a) - truth(a < 0); }},
    {Op::Min, "min", 2, Switching, [](D a, D b, D) { return b < a ? b : a; },
        [](C c) { return c.a <= c.b; }, [](C c) { return c.b < c.a; }},
    {Op::Max, "max", 2, Switching, [](D a, D b, D) { return a < b ? b : a; },
        [](C c) { return c.b <= c.a; }, [](C c) { return c.a < c.b; }},
    {Op::Floor, "floor", 1, Stepwise | Switching, [](D a, D, D) { return std::floor(a); }, nullptr, nullptr, "floor"},
    {Op::Ceil, "ceil", 1, Stepwise | Switching, [](D a, D, D) { return std::ceil(a); }, nullptr, nullptr, "ceil"},
    {Op::Mod, "mod", 2, Switching, [](D a, D b, D) { return floored_remainder(a, b); },
        [](C c) { return c.a.number(1); }, [](C c) { return -apply(Op::Floor, c.a / c.b); }},
    {Op::Heav, "heav", 1, Stepwise | Switching, [](D a, D, D) { return truth(0 <= a); }},
}};
// clang-format on

constexpr bool is_in_order() {
    for (std::size_t i = 0; i < all_builtins.size(); ++i) {
        if (all_builtins[i].op != static_cast<Op>(i)) return false;
    }
    return true;
}
static_assert(is_in_order(), "builtin() finds a row by its position");

}  // namespace

constinit const std::array<Builtin, static_cast<std::size_t>(Op::Count)> builtin_table = all_builtins;

const Builtin* find_function(std::string_view name) {
    if (name.empty()) return nullptr;
    if (name == "ln") return &builtin(Op::Log);
    const auto* found = std::ranges::find(all_builtins, name, &Builtin::name);
    return found == all_builtins.end() ? nullptr : found;
}

}  // namespace odec::compiler
