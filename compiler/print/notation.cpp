#include "compiler/print/notation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "compiler/symbolic/builtins.hpp"

namespace odec::compiler {
namespace {

using enum Phrase::Binding;

std::string at_least(Phrase::Binding binding, const Phrase& phrase) {
    return phrase.binding >= binding ? phrase.text : "(" + phrase.text + ")";
}

Phrase sum(const Phrase& a, bool subtracts, const Phrase& b) {
    const bool flips = b.binding == Negative;
    const std::string right = flips ? b.text.substr(1) : at_least(Product, b);
    return {at_least(Sum, a) + (subtracts != flips ? " - " : " + ") + right, Sum};
}

Phrase product(const Phrase& a, const char* sign, const Phrase& b) {
    return {at_least(Negative, a) + sign + at_least(Power, b), a.binding == Negative ? Negative : Product};
}

Phrase power(const Phrase& base, int exponent) {
    return {fmt::format("{}^{}", at_least(Atom, base), exponent), Power, false, exponent};
}

/// The graph holds whole powers as products. Those up to the fourth are common enough to be written as powers again.
Phrase multiplication(const Phrase& a, const Phrase& b, Language language) {
    if (language == Language::Odec && a.text == b.text) {
        if (a.exponent == 2) return power({a.text.substr(0, a.text.size() - 2)}, 4);
        return power(a, 2);
    }
    if (b.exponent == 2 && b.text == power(a, 2).text) return power(a, 3);
    const auto is_chain = [](const Phrase& phrase) { return phrase.binding == Product || phrase.binding == Negative; };
    return is_chain(b) && !is_chain(a) ? product(b, "*", a) : product(a, "*", b);
}

Phrase addition(const Phrase& a, const Phrase& b) {
    const bool swaps = a.binding != Sum && (b.binding == Sum || a.is_number || a.binding == Negative);
    return swaps ? sum(b, false, a) : sum(a, false, b);
}

/// In C a truth is an int, and a quotient of two would be a whole-number division.
Phrase truth(std::string text, Phrase::Binding binding, Language language, const NumberType& type) {
    if (language == Language::C) return {fmt::format("({})({})", type.name, text), Power};
    return {std::move(text), binding};
}

Phrase comparison(const Phrase& a, const char* sign, const char* mirrored, const Phrase& b, Language language,
                  const NumberType& type) {
    const std::string left = at_least(Sum, a);
    const std::string right = at_least(Sum, b);
    return truth(a.is_number ? right + mirrored + left : left + sign + right, Comparison, language, type);
}

std::string condition(const Phrase& phrase, Language language) {
    return language == Language::C ? at_least(Sum, phrase) + " != 0" : at_least(Comparison, phrase);
}

}  // namespace

Phrase number_phrase(double value, Language language, const NumberType& type) {
    const bool in_c = language == Language::C;
    if (std::isnan(value)) return {in_c ? "NAN" : "(0/0)"};
    const double size = std::abs(value);
    const bool is_narrow = type.most < c_double.most;
    std::string text = fmt::format("{}", is_narrow && size > 0 ? std::max(size, type.least) : size);
    if (size > type.most) {
        text = !in_c ? "(1/0)" : is_narrow ? "HUGE_VALF" : "HUGE_VAL";
    } else if (in_c) {
        text += fmt::format("{}{}", text.find_first_of(".e") == std::string::npos ? ".0" : "", type.suffix);
    } else if (size == std::numbers::pi) {
        text = "pi";
    }
    return value < 0 ? Phrase{"-" + text, Negative, true} : Phrase{text, Atom, true};
}

Phrase call_phrase(std::string_view function, std::span<const Phrase> arguments) {
    std::string text = std::string(function) + "(";
    for (const Phrase& argument : arguments) text += (&argument == arguments.data() ? "" : ", ") + argument.text;
    return {text + ")"};
}

Phrase operation_phrase(Op op, std::span<const Phrase> operands, Language language, const NumberType& type) {
    const bool in_c = language == Language::C;
    const Phrase& a = operands.front();
    const Phrase& b = operands.back();
    const auto logic = [&](const char* word) {
        return truth(condition(a, language) + word + condition(b, language), Logic, language, type);
    };
    const auto c_call = [&](std::string name) { return call_phrase(name += type.suffix, operands); };
    switch (op) {
        case Op::Add: return addition(a, b);
        case Op::Sub: return sum(a, true, b);
        case Op::Mul: return multiplication(a, b, language);
        case Op::MulAdd: return sum(b, false, multiplication(a, operands[1], language));
        case Op::Div: return product(a, "/", b);
        case Op::Neg:
            if (a.binding == Negative) return {a.text.substr(1), Product};
            return {"-" + at_least(Product, a), Negative};
        case Op::Less: return comparison(a, " < ", " > ", b, language, type);
        case Op::LessEqual: return comparison(a, " <= ", " >= ", b, language, type);
        case Op::Equal: return comparison(a, " == ", " == ", b, language, type);
        case Op::NearZero:
            return comparison(operation_phrase(Op::Abs, {&a, 1}, language, type), " < ", " > ", b, language, type);
        case Op::And: return logic(in_c ? " && " : " and ");
        case Op::Or: return logic(in_c ? " || " : " or ");
        case Op::Not:
            return truth(in_c ? at_least(Sum, a) + " == 0" : "not " + at_least(Atom, a), Logic, language, type);
        case Op::Select:
            if (in_c) return {fmt::format("({} ? {} : {})", condition(a, language), operands[1].text, b.text)};
            return call_phrase("if", operands);
        case Op::Pow: return in_c ? c_call("pow") : Phrase{at_least(Atom, a) + "^" + at_least(Atom, b), Power};
        default: break;
    }
    const Builtin& function = builtin(op);
    if (!in_c) return call_phrase(function.name, operands);
    return c_call(function.c_name.empty() ? "odec_" + std::string(function.name) : std::string(function.c_name));
}

}  // namespace odec::compiler
