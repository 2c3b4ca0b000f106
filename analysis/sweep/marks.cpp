#include "analysis/sweep/marks.hpp"

#include <fmt/format.h>

#include <cmath>

#include "compiler/symbolic/expr.hpp"
#include "compiler/symbolic/removable.hpp"
#include "compiler/text/unicode.hpp"
#include "compiler/variational/flow.hpp"

namespace odec::detail {
namespace {

using compiler::Expr;

compiler::Event turning_point(compiler::CheckedModel& model, const Mark& mark, bool backward) {
    if (!model.noises.empty()) {
        throw Error(
            "peaks are not available for a model with noise, whose path has a local maximum in every stretch of "
            "time; ask for crossings, or for rows at even times");
    }
    compiler::Graph& graph = model.graph;
    const compiler::NodeId written = column_formula(model, mark.column);
    const Expr value(graph, resolve_removable(graph, {&written, 1}).front());
    const Expr slope(graph, change_along(graph, value.id, flow_of(model)));
    const Expr falls = backward ? 0 < slope : slope < 0;
    if (mark.kind == Mark::Kind::Peak) return {.condition = falls.id, .is_derived = true, .peaks_of = value.id};
    // So the troughs share the switch of the peaks.
    return {.condition = graph.make(compiler::Op::Not, falls.id), .is_derived = true, .peaks_of = (-value).id};
}

compiler::Event crossing(compiler::CheckedModel& model, const Mark& mark, bool backward) {
    if (!std::isfinite(model.graph.value_of(mark.level).value_or(0)))
        throw Error("the level to cross must be a finite number");
    const Expr value(model.graph, column_formula(model, mark.column));
    const Expr level(model.graph, mark.level);
    if (mark.kind == Mark::Kind::Crossing)
        return {.condition = apply(compiler::Op::Equal, value, level).id, .is_derived = true};
    const bool rising = (mark.kind == Mark::Kind::Rise) != backward;
    return {.condition = (rising ? level <= value : value <= level).id, .is_derived = true};
}

}  // namespace

std::size_t watched_column(const Model& model, const std::string& name) {
    const std::optional<std::size_t> column = model.column_index(name);
    if (!column || *column == 0) {
        const std::vector<std::string_view> known(model.columns().begin() + 1, model.columns().end());
        throw Error(fmt::format("there is no state or output '{}'{}", name, compiler::suggest(name, known)));
    }
    return *column;
}

compiler::NodeId column_formula(compiler::CheckedModel& model, std::size_t column) {
    const std::size_t index = column - 1;
    return index < model.states.size() ? model.graph.state(index) : model.outputs[index - model.states.size()].value;
}

void add_mark(compiler::CheckedModel& model, const Mark& mark, bool backward) {
    const bool turns = mark.kind == Mark::Kind::Peak || mark.kind == Mark::Kind::Trough;
    model.events.push_back(turns ? turning_point(model, mark, backward) : crossing(model, mark, backward));
}

}  // namespace odec::detail
