// How one operation is written, given the text of its operands.
#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <string>
#include <string_view>

#include "compiler/symbolic/op.hpp"

namespace odec::compiler {

enum class Language : std::uint8_t { Odec, C };

/// A type of numbers in C.
struct NumberType {
    std::string_view name;
    std::string_view suffix;  ///< Of its literals and of its functions in the C library.
    double epsilon;
    double least, most;  ///< Of its normal numbers.
};

template <class Real>
constexpr NumberType number_type(std::string_view name, std::string_view suffix) {
    using Limits = std::numeric_limits<Real>;
    return {name, suffix, Limits::epsilon(), Limits::min(), Limits::max()};
}
inline constexpr NumberType c_double = number_type<double>("double", "");
inline constexpr NumberType c_float = number_type<float>("float", "f");

/// How a file of C, or of a language like it, is written.
struct CDialect {
    NumberType number = c_double;
    std::string prefix;  ///< Of its names.
    std::string_view before_function = "static";
    std::string_view before_table = "static const";
    bool is_for_device = false;  ///< It then has `fma`, which is quick there, and `odec_rough_pow`.
};

struct Phrase {
    /// From the loosest to the tightest. A Negative is a minus sign before a Product or tighter.
    enum class Binding : std::uint8_t { Logic, Comparison, Sum, Negative, Product, Power, Atom };

    std::string text;
    Binding binding = Binding::Atom;
    bool is_number = false;
    int exponent = 0;  ///< Of a whole Power, whose text then ends in that one digit.
};

/// A number that is too large for the type becomes infinite, and one that is too small becomes its least.
Phrase number_phrase(double value, Language language, const NumberType& type = c_double);
Phrase call_phrase(std::string_view function, std::span<const Phrase> arguments);
/// In C, a built-in that the C library lacks becomes a call of `odec_NAME`.
Phrase operation_phrase(Op op, std::span<const Phrase> operands, Language language, const NumberType& type = c_double);

}  // namespace odec::compiler
