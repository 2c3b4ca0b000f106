// How one operation is written, given the text of its operands.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "compiler/symbolic/op.hpp"

namespace odec::compiler {

enum class Language : std::uint8_t { Odec, C };

struct Phrase {
    /// From the loosest to the tightest. A Negative is a minus sign before a Product or tighter.
    enum class Binding : std::uint8_t { Logic, Comparison, Sum, Negative, Product, Power, Atom };

    std::string text;
    Binding binding = Binding::Atom;
    bool is_number = false;
    int exponent = 0;  ///< Of a whole Power, whose text then ends in that one digit.
};

Phrase number_phrase(double value, Language language);
Phrase call_phrase(std::string_view function, std::span<const Phrase> arguments);
/// In C, a built-in that the C library lacks becomes a call of `odec_NAME`.
Phrase operation_phrase(Op op, std::span<const Phrase> operands, Language language);

}  // namespace odec::compiler
