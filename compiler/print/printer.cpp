#include "compiler/print/printer.hpp"

#include <algorithm>

#include "compiler/print/c_tables.hpp"

namespace odec::compiler {
namespace {

// A shared term this short reads better in place than by name.
constexpr std::size_t longest_repeated = 12;
// Naming longer operands bounds the length of a line and its nesting, and so the time spent copying text.
constexpr std::size_t longest_operand = 100;

/// `stem`, with underscores added until no name of the model is it, with or without digits after it.
std::string unused_stem(const CheckedModel& model, std::string stem) {
    const auto clashes = [&](std::string_view name) {
        name = name.substr(0, name.find_first_of("['"));
        return name.starts_with(stem) && name.find_first_not_of("0123456789", stem.size()) == std::string_view::npos;
    };
    while (std::ranges::any_of(model.states, clashes, &State::name) ||
           std::ranges::any_of(model.parameters, clashes, &Parameter::name) ||
           std::ranges::any_of(model.outputs, clashes, &Output::name) ||
           std::ranges::any_of(model.graph.natives(), clashes, &Native::name) ||
           std::ranges::any_of(model.constants, clashes) || std::ranges::any_of(model.noises, clashes)) {
        stem += '_';
    }
    return stem;
}

bool is_coefficient(const Graph& graph, NodeId factor, NodeId other) {
    if (graph.depends_on(other, Space::State)) return !graph.depends_on(factor, Space::State);
    return graph.is_invariant(factor) && !graph.is_invariant(other);
}

Phrase draw_phrase(const Native& draw) { return {draw.name.substr(0, draw.name.rfind('_')) + "(0, 1)"}; }

struct Uses {
    std::uint32_t as_operand = 0;
    std::uint32_t as_root = 0;
};

std::vector<Uses> count_uses(const Graph& graph, const Subgraph& part, Language language) {
    std::vector<Uses> uses(part.nodes.size());
    for (std::size_t at = 0; at < uses.size(); ++at) {
        const auto& operands = part.operands[at];
        if (operands[0] == no_node) continue;
        const Node node = graph[part.nodes[at]];
        const bool is_square = language == Language::Odec && node.op == Op::Mul && operands[0] == operands[1];
        for (const std::uint32_t operand : std::span(operands).first(is_square ? 1 : node.arity)) {
            ++uses[operand].as_operand;
        }
    }
    for (const std::uint32_t root : part.roots) ++uses[root].as_root;
    return uses;
}

}  // namespace

std::vector<std::string> table_names(const Graph& graph) {
    std::vector<std::string> names;
    for (const Native& native : graph.natives()) {
        if (native.knots) names.push_back(native.name.substr(0, native.name.rfind('_')));
    }
    return names;
}

std::string Listing::lets() const {
    std::string text;
    for (const Term& term : terms) text += "let " + term.name + " = " + term.text + "\n";
    return text;
}

Printer::Printer(CheckedModel& model, Language language, CDialect dialect)
    : model_(&model),
      language_(language),
      dialect_(std::move(dialect)),
      term_prefix_(unused_stem(model, "s")),
      step_name_(unused_stem(model, "H")) {}

void Printer::call(NodeId node, std::string name) {
    if (model_->graph[node].arity > 0) known_.emplace(node, std::move(name));
}

std::string Printer::name_of_native(std::uint32_t native) const {
    return language_ == Language::C ? c_table_name(native, dialect_) : model_->graph.natives()[native].name;
}

Phrase Printer::leaf(NodeId id) const {
    if (const auto known = known_.find(id); known != known_.end()) return {known->second};
    if (const auto value = model_->graph.value_of(id)) return number_phrase(*value, language_, dialect_.number);
    const Node node = model_->graph[id];
    if (node.op == Op::Native) return call_phrase(model_->graph.natives()[node.index].name, {});
    if (node.space == Space::Clock) return {node.index == 0 ? "t" : step_name_};
    if (node.space == Space::Extra) return {model_->noises.at(node.index)};
    const bool is_state = node.space == Space::State;
    if (language_ == Language::C) return {(is_state ? "x[" : "p[") + std::to_string(node.index) + "]"};
    return {is_state ? model_->states.at(node.index).name : model_->parameters.at(node.index).name};
}

Listing Printer::print(std::span<const NodeId> roots) {
    Graph& graph = model_->graph;
    const Subgraph part = graph.subgraph(roots, [&](NodeId id) { return known_.contains(id); });
    const std::vector<Uses> uses = count_uses(graph, part, language_);

    Listing listing;
    std::vector<Phrase> phrases(part.nodes.size());
    std::vector<Phrase> operands;
    for (std::size_t at = 0; at < phrases.size(); ++at) {
        if (part.operands[at][0] == no_node) {
            phrases[at] = leaf(part.nodes[at]);
            continue;
        }
        const Node node = graph[part.nodes[at]];
        operands.clear();
        for (const std::uint32_t operand : std::span(part.operands[at]).first(node.arity)) {
            operands.push_back(phrases[operand]);
        }
        // Coefficients go first, as people write them.
        if (node.op == Op::Mul && is_coefficient(graph, node.operand[1], node.operand[0])) {
            std::swap(operands[0], operands[1]);
        }
        // A draw always gets a name, which tells it from another of its kind.
        const bool is_draw = graph.calls(part.nodes[at], Native::Role::Draw);
        Phrase phrase = is_draw                 ? draw_phrase(graph.natives()[node.index])
                        : node.op == Op::Native ? call_phrase(name_of_native(node.index), operands)
                                                : operation_phrase(node.op, operands, language_, dialect_.number);
        const auto [as_operand, as_root] = uses[at];
        if (is_draw || (as_operand + as_root > 1 && phrase.text.size() > longest_repeated) ||
            (as_operand > 0 && phrase.text.size() > longest_operand)) {
            listing.terms.push_back(
                {term_prefix_ + std::to_string(++terms_named_), std::move(phrase.text), part.nodes[at]});
            phrase = {listing.terms.back().name};
        }
        phrases[at] = std::move(phrase);
    }
    listing.results.reserve(roots.size());
    for (const std::uint32_t root : part.roots) listing.results.push_back(phrases[root].text);
    return listing;
}

}  // namespace odec::compiler
