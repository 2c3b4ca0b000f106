#include "analysis/fit/sd_formula.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <numbers>

#include "compiler/symbolic/builtins.hpp"
#include "compiler/syntax/parser.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::fit {
namespace {

using compiler::NodeId;
using compiler::Op;

compiler::syntax::SyntaxTree tree_of(const std::string& text) {
    compiler::syntax::SyntaxTree tree;
    try {
        compiler::Source source("", "output sd = " + text + "\n");
        compiler::syntax::parse(source, tree);
        source.throw_if_errors();
    } catch (const ModelError& error) {
        throw Error(error.diagnostics().front().message);
    }
    if (text.find_first_of("#;\n\r") != std::string::npos || tree.definitions.size() != 1 ||
        !tree.definitions[0].loops.ranges.empty())
        throw Error("one formula is expected");
    return tree;
}

NodeId call_in(compiler::Graph& graph, const std::string& name, const compiler::Nodes& arguments) {
    if (name == "if" && arguments.size() == 3) return graph.make(Op::Select, arguments[0], arguments[1], arguments[2]);
    const compiler::Builtin* function = compiler::find_function(name == "ln" ? "log" : name);
    const bool takes_many = function != nullptr && (function->op == Op::Min || function->op == Op::Max);
    if (function == nullptr || (takes_many ? arguments.size() < 2 : std::ssize(arguments) != function->arity)) {
        throw Error(fmt::format("there is no built-in function {} of {} argument{}", compiler::in_quotes(name),
                                arguments.size(), arguments.size() == 1 ? "" : "s"));
    }
    NodeId result = arguments.size() == 1 ? graph.make(function->op, arguments[0]) : arguments[0];
    for (const NodeId argument : std::span(arguments).subspan(1)) result = graph.make(function->op, result, argument);
    return result;
}

}  // namespace

NodeId sd_formula(const std::string& text, compiler::Graph& graph,
                  const std::function<NodeId(const std::string& name)>& meaning_of) {
    using Kind = compiler::syntax::Expression::Kind;
    const compiler::syntax::SyntaxTree tree = tree_of(text);
    std::vector parts = tree.descendants(tree.definitions[0].value);
    // Operands are older than their users.
    std::ranges::sort(parts);
    std::map<compiler::syntax::ExprId, NodeId> nodes;
    for (const compiler::syntax::ExprId id : parts) {
        const compiler::syntax::Expression& part = tree[id];
        compiler::Nodes operands;
        for (const compiler::syntax::ExprId child : tree.children(id)) operands.push_back(nodes.at(child));
        if (part.kind == Kind::Number) {
            nodes[id] = graph.constant(part.number);
        } else if (part.kind == Kind::Apply) {
            operands.resize(3, compiler::no_node);
            nodes[id] = graph.make(part.op, operands[0], operands[1], operands[2]);
        } else if (part.kind == Kind::Call) {
            nodes[id] = call_in(graph, tree.spelling(part.name), operands);
        } else if (part.kind == Kind::Name) {
            std::string name = tree.spelling(part.name);
            for (const NodeId index : operands) {
                if (!graph.value_of(index)) throw Error("an index must be a number");
                name += fmt::format("[{}]", *graph.value_of(index));
            }
            NodeId& node = nodes[id] = meaning_of(name.append(part.primes, '\''));
            if (node == compiler::no_node) node = name == "t" ? graph.time() : graph.constant(std::numbers::pi);
        } else {
            throw Error("a sum or a lookup belongs in an output of the model, which the formula may then name");
        }
    }
    return nodes.at(tree.definitions[0].value);
}

}  // namespace odec::fit
