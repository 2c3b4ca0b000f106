#include "analysis/fit/petab/formula.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <set>

#include "compiler/csv/sheet.hpp"
#include "compiler/text/limits.hpp"
#include "compiler/text/unicode.hpp"
#include "odec/errors.hpp"

namespace odec::fit::petab {
namespace {

using compiler::in_quotes;
using Formulas = std::vector<Formula>;

// Each level takes several frames here, and again in the translation.
constexpr std::size_t max_depth = 200;

bool is_name_character(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; }

Formula call_of(const std::string& spelling, Formulas arguments) {
    static const std::set<std::string> of_one{"abs", "exp", "ln", "floor", "ceiling", "sign"};
    static const std::set<std::string> invertible{"sin",  "cos",  "tan",  "sec",  "csc",  "cot",
                                                  "sinh", "cosh", "tanh", "sech", "csch", "coth"};
    const std::string name = csv::lower_case(spelling);
    const std::size_t count = arguments.size();
    const auto as = [&](std::string op) {
        return Formula{Formula::Kind::Operator, std::move(op), 0, std::move(arguments)};
    };
    if (name == "piecewise" && count % 2 == 0) throw Error("'piecewise' must end with the value for all other cases");
    if (name == "piecewise" || name == "min" || name == "max") return as(name);
    if (count == 2 && name == "pow") return as("power");
    if (count == 2 && name == "log") return operation("log", std::move(arguments[1]), std::move(arguments[0]));
    if (count == 1) {
        if (of_one.contains(name) || invertible.contains(name)) return as(name);
        if (name == "log") return as("ln");
        if (name == "sqrt") return as("root");
        if (name == "log10" || name == "log2")
            return operation("log", number(name == "log2" ? 2 : 10), std::move(arguments[0]));
        // asin or arcsin, and so on.
        const std::string direct = name.substr(name.starts_with("arc") ? 3 : 1);
        if (name.starts_with('a') && invertible.contains(direct)) return as("arc" + direct);
    }
    throw Error(
        fmt::format("odec knows no function {} of {} argument{}", in_quotes(spelling), count, count == 1 ? "" : "s"));
}

class Parser {
public:
    Parser(std::string_view text, const std::function<Formula(const std::string&)>& meaning_of)
        : rest_(text), meaning_of_(meaning_of) {}

    Formula whole() {
        Formula formula = logic();
        if (!at_end()) refuse("an operator");
        return formula;
    }

private:
    bool at_end() {
        rest_.remove_prefix(std::min(rest_.size(), rest_.find_first_not_of(" \t")));
        return rest_.empty();
    }

    bool take(std::string_view token) {
        if (at_end() || !rest_.starts_with(token)) return false;
        rest_.remove_prefix(token.size());
        return true;
    }

    [[noreturn]] void refuse(const char* expected) {
        throw Error(fmt::format("{} is expected {}", expected, at_end() ? "at the end" : "before " + in_quotes(rest_)));
    }

    void descend() {
        if (++depth_ > max_depth) throw Error(fmt::format("a formula may nest {} deep", max_depth));
        if (const std::string fault = compiler::nesting_fault(depth_ * (compiler::max_nesting / max_depth));
            !fault.empty())
            throw Error(fault);
    }

    /// Operators of one precedence, from left to right. Each nests what stands before it.
    Formula from_left(std::initializer_list<std::pair<const char*, const char*>> operators,
                      Formula (Parser::*operand)()) {
        const std::size_t outer = depth_;
        Formula formula = (this->*operand)();
        while (true) {
            const auto* next = std::ranges::find_if(operators, [&](const auto& op) { return take(op.first); });
            if (next == operators.end()) break;
            if (!formula.is(next->second) || !(formula.is("and") || formula.is("or"))) {
                descend();
                formula = operation(next->second, std::move(formula));
            }
            formula.operands.push_back((this->*operand)());
        }
        depth_ = outer;
        return formula;
    }

    /// Unlike C, PEtab gives the two one precedence.
    Formula logic() { return from_left({{"||", "or"}, {"&&", "and"}}, &Parser::comparison); }

    Formula comparison() {
        return from_left({{"<=", "leq"}, {">=", "geq"}, {"==", "eq"}, {"!=", "neq"}, {"<", "lt"}, {">", "gt"}},
                         &Parser::sum);
    }

    /// A long sum is one wide operation, so its length is no depth.
    Formula sum() {
        Formula total = operation("plus", product());
        while (true) {
            if (take("+")) {
                total.operands.push_back(product());
            } else if (take("-")) {
                total.operands.push_back(operation("minus", product()));
            } else {
                return total.operands.size() == 1 ? std::move(total.operands[0]) : std::move(total);
            }
        }
    }

    Formula product() {
        Formula above = operation("times", signed_power());
        Formula below = operation("times");
        while (true) {
            if (take("*")) {
                above.operands.push_back(signed_power());
            } else if (take("/")) {
                below.operands.push_back(signed_power());
            } else if (!below.operands.empty()) {
                return operation("divide", std::move(above), std::move(below));
            } else {
                return above.operands.size() == 1 ? std::move(above.operands[0]) : std::move(above);
            }
        }
    }

    Formula signed_power() {
        descend();
        Formula formula;
        if (take("-")) {
            formula = operation("minus", signed_power());
        } else if (take("+")) {
            formula = signed_power();
        } else if (take("!")) {
            formula = operation("not", signed_power());
        } else {
            formula = atom();
            if (take("**") || take("^")) formula = operation("power", std::move(formula), signed_power());
        }
        --depth_;
        return formula;
    }

    Formula atom() {
        if (take("(")) {
            Formula inner = logic();
            if (!take(")")) refuse("')'");
            return inner;
        }
        if (at_end() || (!is_name_character(rest_[0]) && rest_[0] != '.')) refuse("a number or a name");
        if (rest_[0] == '.' || std::isdigit(static_cast<unsigned char>(rest_[0])) != 0) {
            double value = 0;
            const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value);
            if (error != std::errc()) refuse("a finite number");
            rest_.remove_prefix(static_cast<std::size_t>(end - rest_.data()));
            return number(value);
        }
        const std::string name(rest_.begin(), std::ranges::find_if_not(rest_, is_name_character));
        rest_.remove_prefix(name.size());
        if (!take("(")) return meaning_of_(name);
        Formulas arguments;
        arguments.push_back(logic());
        while (take(",")) arguments.push_back(logic());
        if (!take(")")) refuse("')'");
        return call_of(name, std::move(arguments));
    }

    std::string_view rest_;
    const std::function<Formula(const std::string&)>& meaning_of_;
    std::size_t depth_ = 0;
};

}  // namespace

Formula parse_formula(std::string_view text, const std::function<Formula(const std::string&)>& meaning_of) {
    if (text.size() > compiler::max_statement_tokens)
        throw Error(fmt::format("a formula may have {} characters", compiler::max_statement_tokens));
    return Parser(text, meaning_of).whole();
}

}  // namespace odec::fit::petab
