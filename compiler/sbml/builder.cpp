#include "compiler/sbml/builder.hpp"

#include "compiler/symbolic/builtins.hpp"

namespace odec::compiler::sbml {
namespace {

using syntax::Definition;
using syntax::Expression;
using syntax::none;
using Relation = syntax::SyntaxTree::Relation;
using Spellings = std::map<std::string_view, const char*>;

}  // namespace

Builder::Builder(syntax::SyntaxTree& syntax_tree) : tree(syntax_tree), taken_{"t"} {}

NameId Builder::fresh_name(const std::string& stem) {
    std::string name = stem;
    while (!taken_.insert(name).second) name += '_';
    return tree.intern(name);
}

NameId Builder::fresh_function_name(const std::string& stem) {
    const bool is_built_in =
        find_function(stem) != nullptr || stem == "if" || stem == "sum" || stem == "delay" || stem == "uniform";
    return fresh_name(is_built_in ? stem + "_" : stem);
}

ExprId Builder::call(NameId function, std::span<const ExprId> arguments) {
    return tree.add({.kind = Expression::Kind::Call, .at = at, .name = function}, arguments);
}

ExprId Builder::call(const std::string& function, std::initializer_list<ExprId> arguments) {
    return call(tree.intern(function), std::span(arguments));
}

ExprId Builder::add_term(ExprId sum, ExprId term, bool is_negative) {
    if (sum == none) return is_negative ? apply(Op::Neg, term) : term;
    return apply(is_negative ? Op::Sub : Op::Add, sum, term);
}

void Builder::define(Definition::Kind kind, NameId id, ExprId value) {
    const ExprId target = name(id);
    if (kind == Definition::Kind::Equation) tree[target].primes = 1;
    tree.definitions.push_back({kind, target, value});
}

void Builder::define_function(NameId id, std::span<const NameId> arguments, ExprId body) {
    std::vector<ExprId> names;
    for (const NameId argument : arguments) names.push_back(name(argument));
    tree.definitions.push_back({Definition::Kind::Function, call(id, names), body});
}

bool Builder::is_number(ExprId id, double value) const {
    return tree[id].kind == Expression::Kind::Number && tree[id].number == value;
}

ExprId Builder::chain(Op op, const std::vector<ExprId>& operands, double of_none) {
    if (operands.empty()) return number(of_none);
    ExprId result = operands[0];
    for (const ExprId operand : std::span(operands).subspan(1)) result = apply(op, result, operand);
    return result;
}

ExprId Builder::compare(Relation relation, const std::vector<ExprId>& operands) {
    std::vector<ExprId> links;
    for (std::size_t i = 1; i < operands.size(); ++i)
        links.push_back(tree.compare(at, relation, operands[i - 1], operands[i]));
    return chain(Op::And, links, 1);
}

/// Values alternate with their conditions, and may end with the value otherwise.
ExprId Builder::piecewise(const std::vector<ExprId>& operands) {
    ExprId rest = operands.size() % 2 == 1 ? operands.back() : apply(Op::Div, number(0), number(0));
    for (std::size_t piece = operands.size() / 2; piece-- > 0;)
        rest = call("if", {operands[2 * piece + 1], operands[2 * piece], rest});
    return rest;
}

ExprId Builder::unary(const std::string& op, ExprId a) {
    static const Spellings plain{{"abs", "abs"},       {"exp", "exp"},       {"ln", "ln"},        {"log", "log10"},
                                 {"floor", "floor"},   {"ceiling", "ceil"},  {"root", "sqrt"},    {"sin", "sin"},
                                 {"cos", "cos"},       {"tan", "tan"},       {"sinh", "sinh"},    {"cosh", "cosh"},
                                 {"tanh", "tanh"},     {"arcsin", "asin"},   {"arccos", "acos"},  {"arctan", "atan"},
                                 {"arcsinh", "asinh"}, {"arccosh", "acosh"}, {"arctanh", "atanh"}};
    static const Spellings one_over{{"sec", "cos"},   {"csc", "sin"},   {"cot", "tan"},
                                    {"sech", "cosh"}, {"csch", "sinh"}, {"coth", "tanh"}};
    static const Spellings of_one_over{{"arcsec", "acos"},   {"arccsc", "asin"},   {"arccot", "atan"},
                                       {"arcsech", "acosh"}, {"arccsch", "asinh"}, {"arccoth", "atanh"}};
    if (plain.contains(op)) return call(plain.at(op), {a});
    if (one_over.contains(op)) return apply(Op::Div, number(1), call(one_over.at(op), {a}));
    if (of_one_over.contains(op)) return call(of_one_over.at(op), {apply(Op::Div, number(1), a)});
    if (op == "minus") return apply(Op::Neg, a);
    if (op == "not") return apply(Op::Not, a);
    // `sign` is PEtab's.
    return op == "factorial" || op == "sign" ? call(op, {a}) : none;
}

/// `quotient` and `rem`, which round towards zero. They are functions, since they read each operand more than once.
ExprId Builder::divide_whole(const std::string& op, ExprId a, ExprId b) {
    if (!helpers_.contains(op)) {
        const std::array arguments{tree.intern("a"), tree.intern("b")};
        const ExprId x = name(arguments[0]);
        const ExprId y = name(arguments[1]);
        const ExprId ratio = apply(Op::Div, x, y);
        const ExprId whole = call(
            "if", {tree.compare(at, Relation::Less, ratio, number(0)), call("ceil", {ratio}), call("floor", {ratio})});
        define_function(helpers_[op] = fresh_name(op), arguments,
                        op == "rem" ? apply(Op::Sub, x, apply(Op::Mul, y, whole)) : whole);
    }
    return call(helpers_[op], std::array{a, b});
}

ExprId Builder::binary(const std::string& op, ExprId a, ExprId b) {
    if (op == "minus") return apply(Op::Sub, a, b);
    if (op == "divide") return apply(Op::Div, a, b);
    if (op == "power") return apply(Op::Pow, a, b);
    if (op == "neq") return tree.compare(at, Relation::Unequal, a, b);
    if (op == "implies") return apply(Op::Or, apply(Op::Not, a), b);
    if (op == "quotient" || op == "rem") return divide_whole(op, a, b);
    // The degree and the base come first.
    if (op == "root") return is_number(a, 2) ? unary(op, b) : apply(Op::Pow, b, apply(Op::Div, number(1), a));
    if (op == "log") return is_number(a, 10) ? unary(op, b) : apply(Op::Div, call("ln", {b}), call("ln", {a}));
    return none;
}

ExprId Builder::operate(const std::string& op, const std::vector<ExprId>& operands) {
    static const std::map<std::string_view, Relation> relations{{"eq", Relation::Equal},
                                                                {"lt", Relation::Less},
                                                                {"leq", Relation::LessEqual},
                                                                {"gt", Relation::Greater},
                                                                {"geq", Relation::GreaterEqual}};
    const std::size_t count = operands.size();
    if (op == "plus") return chain(Op::Add, operands, 0);
    if (op == "times") return chain(Op::Mul, operands, 1);
    if (op == "piecewise") return piecewise(operands);
    if (relations.contains(op)) return compare(relations.at(op), operands);
    if ((op == "and" || op == "or" || op == "xor") && count == 1) return apply(Op::Not, apply(Op::Not, operands[0]));
    if (op == "and") return chain(Op::And, operands, 1);
    if (op == "or") return chain(Op::Or, operands, 0);
    if (op == "xor") {
        ExprId odd = count == 0 ? number(0) : operands[0];
        for (std::size_t i = 1; i < count; ++i)
            odd = tree.compare(at, Relation::Unequal, apply(Op::Not, odd), apply(Op::Not, operands[i]));
        return odd;
    }
    if ((op == "min" || op == "max") && count > 0) return count == 1 ? operands[0] : call(tree.intern(op), operands);
    return count == 1 ? unary(op, operands[0]) : count == 2 ? binary(op, operands[0], operands[1]) : none;
}

}  // namespace odec::compiler::sbml
