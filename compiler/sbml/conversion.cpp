#include "compiler/sbml/conversion.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compiler/model/start.hpp"

namespace odec::compiler::sbml {
namespace {

/// What the language cannot say of the event, or nothing.
std::string_view obstacle_in(const Event& event, const compiler::Event& checked, bool is_due_at_start) {
    if (checked.priority != no_node) return "has a priority";
    if (!event.delay || checked.assignments.empty()) return "";
    if (!event.persists) return "is dropped if its trigger fails during its delay";
    if (!event.holds_values || checked.has_factors()) return "reads values at the end of its delay";
    return is_due_at_start ? "fires at the start and has a delay" : "";
}

/// In the language an event sees the jumps of the earlier ones of its instant, and none of them cancels it.
void question_order(const Document& document, CheckedModel& model, Source& source) {
    std::vector<std::vector<std::size_t>> setters(model.states.size());
    for (std::size_t i = 0; i < model.events.size(); ++i) {
        for (const compiler::Assignment& assignment : model.events[i].assignments)
            setters[assignment.index].push_back(i);
    }
    for (std::size_t i = 0; i < model.events.size(); ++i) {
        const Event& event = document.events[i];
        Nodes read;
        if (!event.persists) read.push_back(model.events[i].condition);
        for (const compiler::Assignment& assignment : model.events[i].assignments) {
            if (event.holds_values) read.push_back(assignment.value);
        }
        for (const NodeId id : model.graph.subgraph(read).nodes) {
            const Node node = model.graph[id];
            if (node.op != Op::Variable || node.space != Space::State) continue;
            const auto other = std::ranges::find_if(setters[node.index], [i](std::size_t k) { return k != i; });
            if (other == setters[node.index].end()) continue;
            source.warn(event.at,
                        fmt::format("{} reads what the event on line {} sets. If both come at one instant, "
                                    "the converted model differs: the language cannot say SBML's rules for that",
                                    event.title, model.events[*other].line));
        }
    }
}

/// A parameter of the language must have a number.
void name_undefined_values(const CheckedModel& model, syntax::SyntaxTree& tree) {
    using Kind = syntax::Definition::Kind;
    auto parameter = model.parameters.begin();
    for (syntax::Definition& definition : tree.definitions) {
        if (definition.kind != Kind::Parameter) continue;
        if (std::isnan(model.graph.value_of(parameter++->value).value_or(0))) definition.kind = Kind::Let;
    }
}

}  // namespace

void fit_to_language(const Document& document, CheckedModel& model, syntax::SyntaxTree& tree, Source& source) {
    name_undefined_values(model, tree);
    if (model.events.empty()) return;
    Nodes conditions;
    for (const compiler::Event& event : model.events) conditions.push_back(event.condition);
    const std::vector<double> at_start = Start(model).values(conditions);
    std::vector<syntax::When> written;
    for (std::size_t i = 0; i < model.events.size(); ++i) {
        const Event& event = document.events[i];
        const bool is_due = event.fires_at_start && at_start[i] != 0;
        std::string_view obstacle = obstacle_in(event, model.events[i], is_due);
        if (event.fires_at_start && model.unknowns > 0) obstacle = "may fire at the start, beside an algebraic rule";
        if (!obstacle.empty())
            source.error(event.at, fmt::format("{} {}, which odec's language cannot say", event.title, obstacle));
        const syntax::When& when = tree.events[i];
        if (when.jumps.empty()) continue;
        if (is_due) written.push_back({.at = when.at, .jumps = when.jumps, .times = {tree.number(when.at, 0)}});
        written.push_back(when);
    }
    tree.events = std::move(written);
    question_order(document, model, source);
    source.throw_if_errors();
    model.warnings = source.diagnostics();
}

}  // namespace odec::compiler::sbml
