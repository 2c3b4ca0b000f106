#include "compiler/model/formula.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/precise_values.hpp"
#include "compiler/syntax/parser.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::compiler {
namespace {

syntax::SyntaxTree tree_of(const std::string& text) {
    syntax::SyntaxTree tree;
    try {
        Source source("", "output formula = " + text + "\n");
        syntax::parse(source, tree);
        source.throw_if_errors();
    } catch (const ModelError& error) {
        throw Error(error.diagnostics().front().message);
    }
    if (text.find_first_of("#;\n\r") != std::string::npos || tree.definitions.size() != 1 ||
        !tree.definitions[0].loops.ranges.empty())
        throw Error("one formula is expected");
    return tree;
}

NodeId call_in(Graph& graph, const std::string& name, const Nodes& arguments) {
    if (name == "if" && arguments.size() == 3) return graph.make(Op::Select, arguments[0], arguments[1], arguments[2]);
    const Builtin* function = find_function(name == "ln" ? "log" : name);
    const bool takes_many = function != nullptr && (function->op == Op::Min || function->op == Op::Max);
    if (function == nullptr || (takes_many ? arguments.size() < 2 : std::ssize(arguments) != function->arity)) {
        throw Error(fmt::format("there is no built-in function {} of {} argument{}", in_quotes(name), arguments.size(),
                                arguments.size() == 1 ? "" : "s"));
    }
    NodeId result = arguments.size() == 1 ? graph.make(function->op, arguments[0]) : arguments[0];
    for (const NodeId argument : std::span(arguments).subspan(1)) result = graph.make(function->op, result, argument);
    return result;
}

}  // namespace

NodeId parse_formula(const std::string& text, Graph& graph,
                     const std::function<NodeId(const std::string& name)>& meaning_of) {
    using Kind = syntax::Expression::Kind;
    const syntax::SyntaxTree tree = tree_of(text);
    std::vector parts = tree.descendants(tree.definitions[0].value);
    // Operands are older than their users.
    std::ranges::sort(parts);
    std::map<syntax::ExprId, NodeId> nodes;
    for (const syntax::ExprId id : parts) {
        const syntax::Expression& part = tree[id];
        Nodes operands;
        for (const syntax::ExprId child : tree.children(id)) operands.push_back(nodes.at(child));
        if (part.kind == Kind::Number) {
            nodes[id] = graph.constant(as_decimal(part.number));
        } else if (part.kind == Kind::Apply) {
            operands.resize(3, no_node);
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
            if (node == no_node) node = name == "t" ? graph.time() : graph.constant(precise_pi);
        } else {
            throw Error("a sum or a lookup belongs in an output of the model, which the formula may then name");
        }
    }
    return nodes.at(tree.definitions[0].value);
}

}  // namespace odec::compiler
