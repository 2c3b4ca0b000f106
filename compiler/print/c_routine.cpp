#include "compiler/print/c_routine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <map>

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

class Statements {
public:
    Statements(Graph& graph, const CDialect& dialect, BlockNotation notation)
        : graph_(graph), dialect_(dialect), notation_(std::move(notation)) {}

    void add(const Block& block) {
        if (block.condition == Graph::zero || block.stores.empty()) return;
        if (block.condition == Graph::one) return add(block.stores);
        const std::string condition = compute({block.condition})[0].text;
        text += fmt::format("{}if ({} != 0) {{\n", indent_, condition);
        const Known outside = known_;
        indent_ += "    ";
        add(block.stores);
        indent_.resize(indent_.size() - 4);
        text += indent_ + "}\n";
        std::erase_if(known_, [&](const auto& entry) { return !outside.contains(entry.first); });
    }

    /// All are computed before any is stored.
    void add(const std::vector<Store>& stores) {
        const std::vector<Phrase> values = compute(Routine{.stores = stores}.values());
        for (std::size_t i = 0; i < stores.size(); ++i) {
            text += fmt::format("{}{} = {};\n", indent_, notation_.element(stores[i].space, stores[i].index),
                                values[i].text);
            known_.erase(graph_.variable(stores[i].space, stores[i].index));
        }
        if (!notation_.after_results.empty() && std::ranges::count(stores, Space::Result, &Store::space) > 0)
            text += indent_ + notation_.after_results + "\n";
        // Operands come first, so one pass forgets all that has read what was stored.
        for (auto entry = known_.begin(); entry != known_.end();) {
            const Node node = graph_[entry->first];
            const bool holds = std::ranges::all_of(node.operands(), [&](NodeId id) { return known_.contains(id); });
            entry = holds ? std::next(entry) : known_.erase(entry);
        }
    }

    std::string text;

private:
    using Known = std::map<NodeId, Phrase>;

    [[nodiscard]] Phrase operation(const Node& node, std::vector<Phrase> operands) const {
        const NumberType& type = dialect_.number;
        if (node.op == Op::Variable) return {notation_.element(node.space, node.index)};
        if (node.op == Op::Native) return call_phrase(c_table_name(node.index, dialect_), operands);
        if (dialect_.is_for_device && (node.op == Op::MulAdd || node.op == Op::RoughPow))
            return call_phrase(fmt::format("{}{}", node.op == Op::MulAdd ? "fma" : "odec_rough_pow", type.suffix),
                               operands);
        if (node.op != Op::RoughPow) return operation_phrase(node.op, operands, Language::C, type);
        // A rough power may be an exact one.
        operands[0] = operation_phrase(Op::Abs, {operands.data(), 1}, Language::C, type);
        return operation_phrase(Op::Pow, operands, Language::C, type);
    }

    std::vector<Phrase> compute(const Nodes& roots) {
        for (const NodeId id : graph_.subgraph(roots, [&](NodeId one) { return known_.contains(one); }).nodes) {
            if (known_.contains(id)) continue;
            if (const auto number = graph_.value_of(id)) {
                known_[id] = number_phrase(*number, Language::C, dialect_.number);
                continue;
            }
            const Node node = graph_[id];
            std::vector<Phrase> operands;
            for (const NodeId operand : node.operands()) operands.push_back(known_.at(operand));
            known_[id] = {"v" + std::to_string(++named_)};
            fmt::format_to(std::back_inserter(text), "{}const {} {} = {};\n", indent_, dialect_.number.name,
                           known_[id].text, operation(node, std::move(operands)).text);
        }
        std::vector<Phrase> values;
        for (const NodeId root : roots) values.push_back(known_.at(root));
        return values;
    }

    Graph& graph_;
    const CDialect& dialect_;
    BlockNotation notation_;
    Known known_;
    std::string indent_ = "    ";
    std::size_t named_ = 0;
};

}  // namespace

std::string c_routine(Graph& graph, const Routine& routine, std::string_view name, const CDialect& dialect) {
    ODEC_ASSERT(routine.blocks.empty());
    Statements statements(graph, dialect, {element});
    statements.add(routine.stores);
    return heading(routine, name, dialect) + statements.text + "}\n";
}

std::string c_blocks(Graph& graph, std::span<const Block> blocks, const CDialect& dialect,
                     const BlockNotation& notation) {
    Statements statements(graph, dialect, notation);
    for (const Block& block : blocks) {
        ODEC_ASSERT(!block.is_required);
        statements.add(block);
    }
    return statements.text;
}

}  // namespace odec::compiler
