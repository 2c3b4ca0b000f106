// Adds names, definitions and MathML's operators to a syntax tree.
#pragma once

#include <map>

#include "compiler/syntax/tree.hpp"

namespace odec::compiler::sbml {

using syntax::ExprId;
using syntax::NameId;

class Builder {
public:
    explicit Builder(syntax::SyntaxTree& syntax_tree);

    /// The stem itself if that is still free.
    NameId fresh_name(const std::string& stem);
    /// Nor does it hide a built-in function.
    NameId fresh_function_name(const std::string& stem);

    ExprId number(double value) { return tree.number(at, value); }
    ExprId name(NameId id) { return tree.name(at, id); }
    ExprId time() { return name(tree.intern("t")); }
    ExprId apply(Op op, ExprId a) { return tree.apply(at, op, {a}); }
    ExprId apply(Op op, ExprId a, ExprId b) { return tree.apply(at, op, {a, b}); }
    ExprId call(NameId function, std::span<const ExprId> arguments);
    ExprId call(const std::string& function, std::initializer_list<ExprId> arguments);
    /// `sum` may be none.
    ExprId add_term(ExprId sum, ExprId term, bool is_negative);
    /// None if the operator does not take so many operands.
    ExprId operate(const std::string& op, const std::vector<ExprId>& operands);

    void define(syntax::Definition::Kind kind, NameId id, ExprId value);
    void define_function(NameId id, std::span<const NameId> arguments, ExprId body);

    syntax::SyntaxTree& tree;
    Offset at = 0;  ///< Of all that is added.

private:
    ExprId chain(Op op, const std::vector<ExprId>& operands, double of_none);
    ExprId compare(syntax::SyntaxTree::Relation relation, const std::vector<ExprId>& operands);
    ExprId piecewise(const std::vector<ExprId>& operands);
    ExprId unary(const std::string& op, ExprId a);
    ExprId binary(const std::string& op, ExprId a, ExprId b);
    ExprId divide_whole(const std::string& op, ExprId a, ExprId b);
    [[nodiscard]] bool is_number(ExprId id, double value) const;

    std::unordered_set<std::string> taken_;
    std::map<std::string, NameId> helpers_;
};

}  // namespace odec::compiler::sbml
