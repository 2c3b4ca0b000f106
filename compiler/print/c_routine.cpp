#include "compiler/print/c_routine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "compiler/print/c_tables.hpp"
#include "runtime/support/assert.hpp"

namespace odec::compiler {
namespace {

struct Argument {
    Space space;
    std::string_view name;
};

constexpr std::array c_arguments{Argument{Space::Parameter, "p"}, Argument{Space::Mode, "mode"},
                                 Argument{Space::Clock, "clock"}, Argument{Space::State, "state"},
                                 Argument{Space::Extra, "extra"}, Argument{Space::Result, "result"}};

std::string element(Space space, std::size_t index) {
    const auto* argument = std::ranges::find(c_arguments, space, &Argument::space);
    ODEC_ASSERT(argument != c_arguments.end());
    return fmt::format("{}[{}]", argument->name, index);
}

std::string heading(const Routine& routine, std::string_view name, const CDialect& dialect) {
    std::string declared;
    std::string unused;
    for (const auto& [space, array] : c_arguments) {
        const bool is_written = space == Space::Result || std::ranges::count(routine.stores, space, &Store::space) > 0;
        const char* comma = declared.empty() ? "" : ", ";
        declared += fmt::format("{}{}{} *{}", comma, is_written ? "" : "const ", dialect.number.name, array);
        unused += fmt::format("{}(void){}", comma, array);
    }
    return fmt::format("\n{} void {}({}) {{\n    {};\n", dialect.before_function, name, declared, unused);
}

}  // namespace

std::string c_routine(Graph& graph, const Routine& routine, std::string_view name, const CDialect& dialect) {
    ODEC_ASSERT(routine.blocks.empty());
    std::string text = heading(routine, name, dialect);
    const Subgraph part = graph.subgraph(routine.values());
    std::vector<Phrase> values(part.nodes.size());
    std::vector<Phrase> operands;
    std::size_t named = 0;
    for (std::size_t at = 0; at < values.size(); ++at) {
        if (const auto number = graph.value_of(part.nodes[at])) {
            values[at] = number_phrase(*number, Language::C, dialect.number);
            continue;
        }
        const Node node = graph[part.nodes[at]];
        operands.clear();
        for (const std::uint32_t operand : std::span(part.operands[at]).first(node.arity))
            operands.push_back(values[operand]);
        // A rough power may be an exact one.
        const Op op = node.op == Op::RoughPow ? Op::Pow : node.op;
        if (node.op == Op::RoughPow)
            operands[0] = operation_phrase(Op::Abs, {operands.data(), 1}, Language::C, dialect.number);
        const Phrase value = op == Op::Variable ? Phrase{element(node.space, node.index)}
                             : op == Op::Native ? call_phrase(c_table_name(node.index, dialect), operands)
                                                : operation_phrase(op, operands, Language::C, dialect.number);
        values[at] = {"v" + std::to_string(++named)};
        fmt::format_to(std::back_inserter(text), "    const {} {} = {};\n", dialect.number.name, values[at].text,
                       value.text);
    }
    for (std::size_t i = 0; i < routine.stores.size(); ++i) {
        const Store& store = routine.stores[i];
        text += fmt::format("    {} = {};\n", element(store.space, store.index), values[part.roots[i]].text);
    }
    return text + "}\n";
}

}  // namespace odec::compiler
