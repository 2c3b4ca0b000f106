#include "compiler/symbolic/precise_values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>

#include "compiler/symbolic/builtins.hpp"
#include "runtime/formulas/double_double.hpp"

// clang-format off
#define ODEC_EACH_UNARY(USE) \
    USE(Sqrt, sqrt)   USE(Cbrt, cbrt)   USE(Exp, exp)     USE(Expm1, expm1) USE(Log, log)   USE(Log1p, log1p) \
    USE(Log2, log2)   USE(Log10, log10) USE(Sin, sin)     USE(Cos, cos)     USE(Tan, tan)   USE(Asin, asin) \
    USE(Acos, acos)   USE(Atan, atan)   USE(Sinh, sinh)   USE(Cosh, cosh)   USE(Tanh, tanh) USE(Asinh, asinh) \
    USE(Acosh, acosh) USE(Atanh, atanh) USE(Erf, erf)     USE(Erfc, erfc)   USE(Abs, fabs)  USE(Floor, floor) \
    USE(Ceil, ceil)
#define ODEC_EACH_BINARY(USE) USE(Pow, pow) USE(Atan2, atan2) USE(Hypot, hypot)
// clang-format on

namespace odec::compiler {
namespace binary128 {

#if defined(__x86_64__)
using Number = __float128;
#else
using Number = long double;
static_assert(std::numeric_limits<Number>::digits == 113);
#endif

// glibc's headers hide these from Clang.
#define ODEC_DECLARE_UNARY(op, name) Number name(Number) __asm__(#name "f128");
#define ODEC_DECLARE_BINARY(op, name) Number name(Number, Number) __asm__(#name "f128");
ODEC_EACH_UNARY(ODEC_DECLARE_UNARY)
ODEC_EACH_BINARY(ODEC_DECLARE_BINARY)
ODEC_DECLARE_UNARY(Factorial, tgamma)
Number lgamma(Number, int* sign) __asm__("lgammaf128_r");
Number from_text(const char* text, char** end) __asm__("strtof128");
int to_text(char* text, std::size_t room, const char* format, Number) __asm__("strfromf128");

}  // namespace binary128

namespace {

using binary128::Number;

constexpr std::string_view decimal_digits = "0123456789";

Number joined(DoubleDouble a) { return static_cast<Number>(a.high) + a.low; }

DoubleDouble in_two(Number a) {
    const auto high = static_cast<double>(a);
    return {high, std::isfinite(high) ? static_cast<double>(a - high) : 0};
}

Number value_in_binary128(Op op, Number a, Number b, Number c) {
#define ODEC_UNARY_CASE(op, name) \
    case Op::op: return binary128::name(a);
#define ODEC_BINARY_CASE(op, name) \
    case Op::op: return binary128::name(a, b);
    int sign = 0;
    switch (op) {
        ODEC_EACH_UNARY(ODEC_UNARY_CASE)
        ODEC_EACH_BINARY(ODEC_BINARY_CASE)
        case Op::Add: return a + b;
        case Op::Sub: return a - b;
        case Op::Mul: return a * b;
        case Op::Div: return a / b;
        case Op::Neg: return -a;
        case Op::MulAdd: return a * b + c;
        case Op::Less: return a < b ? 1 : 0;
        case Op::LessEqual: return a <= b ? 1 : 0;
        case Op::Equal: return a == b ? 1 : 0;
        case Op::Select: return a != 0 ? b : c;
        case Op::Min: return b < a ? b : a;
        case Op::Max: return a < b ? b : a;
        case Op::Mod: return a - b * binary128::floor(a / b);
        case Op::Lgamma: return binary128::lgamma(a, &sign);
        case Op::Factorial: return binary128::tgamma(a + 1);
        default: break;
    }
    // The rest need only the signs and sizes of their arguments.
    return builtin(op).value(static_cast<double>(a), static_cast<double>(b), static_cast<double>(c));
}

}  // namespace

bool has_precise_value(Op op) {
    return op == Op::Lgamma || op == Op::Factorial || !has_trait(op, Trait::Special | Trait::OfSums);
}

DoubleDouble precise_value(Op op, DoubleDouble a, DoubleDouble b, DoubleDouble c) {
    if (!has_precise_value(op)) return std::numeric_limits<double>::quiet_NaN();
    return in_two(value_in_binary128(op, joined(a), joined(b), joined(c)));
}

std::optional<DoubleDouble> read_decimal(std::string_view text) {
    const auto take_digits = [&] {
        const std::string_view digits = text.substr(0, text.find_first_not_of(decimal_digits));
        text.remove_prefix(digits.size());
        return digits;
    };
    const auto take_one_of = [&](std::string_view letters) {
        const bool is_there = !text.empty() && letters.find(text.front()) != std::string_view::npos;
        text.remove_prefix(is_there ? 1 : 0);
        return is_there;
    };
    const std::string_view whole = take_digits();
    const std::string_view fraction = take_one_of(".") ? take_digits() : "";
    if (whole.empty() && fraction.empty()) return std::nullopt;
    int exponent = 0;
    if (take_one_of("eE")) {
        take_one_of("+");
        if (std::from_chars(text.data(), text.data() + text.size(), exponent).ec == std::errc::result_out_of_range)
            return std::nullopt;
    }
    // With no point in it, the locale cannot matter.
    const std::string plain = fmt::format("{}{}e{}", whole, fraction, exponent - std::ssize(fraction));
    return in_two(binary128::from_text(plain.c_str(), nullptr));
}

DoubleDouble as_decimal(double value) {
    const DoubleDouble size = read_decimal(fmt::format("{}", std::abs(value))).value_or(std::abs(value));
    return value < 0 ? DoubleDouble{-size.high, -size.low} : size;
}

std::string write_decimal(DoubleDouble value) {
    if (value.high == 0 || !std::isfinite(value.high))
        return fmt::format("{}", std::isnan(value.high) ? std::abs(value.high) : value.high);
    std::array<char, 64> buffer{};
    // A number that is a short decimal but for rounding, such as three times 0.1, is written as that.
    const Number size = binary128::fabs(joined(value));
    binary128::to_text(buffer.data(), buffer.size(), "%.24e", size);
    if (binary128::fabs(binary128::from_text(buffer.data(), nullptr) - size) > 2 * double_double_epsilon * size)
        binary128::to_text(buffer.data(), buffer.size(), "%.31e", size);
    const std::string_view text = buffer.data();
    std::string digits(text.substr(0, text.find('e')));
    std::erase_if(digits, [](char letter) { return decimal_digits.find(letter) == std::string_view::npos; });
    digits.erase(digits.find_last_not_of('0') + 1);
    const std::string_view power = text.substr(text.find('e'));
    int exponent = 0;
    std::from_chars(power.data() + (power[1] == '+' ? 2 : 1), power.data() + power.size(), exponent);

    // The same sizes as of doubles go without an exponent.
    const bool is_plain = exponent >= -4 && exponent < 16;
    if (is_plain && exponent < 0) digits.insert(0, static_cast<std::size_t>(-exponent), '0');
    const auto point = static_cast<std::size_t>(is_plain ? std::max(exponent, 0) + 1 : 1);
    digits.size() > point ? static_cast<void>(digits.insert(point, ".")) : digits.resize(point, '0');
    return fmt::format("{}{}{}", value.high < 0 ? "-" : "", digits, is_plain ? "" : power);
}

}  // namespace odec::compiler
