#include "compiler/xppaut/cycles.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "compiler/model/check.hpp"
#include "compiler/model/start.hpp"
#include "compiler/text/unicode.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::compiler::xppaut {
namespace {

using Iterate = std::vector<double>;

bool agree(const Iterate& first, const Iterate& second, double tolerance) {
    return std::ranges::equal(first, second, [&](double a, double b) {
        return std::isfinite(a - b) && std::abs(a - b) <= tolerance * (1 + std::abs(a));
    });
}

/// The last outputs of the model are the next values of those states.
std::optional<Iterate> limit_of(CheckedModel& model, const std::vector<std::size_t>& states, Iterate values) {
    constexpr int most_passes = 1000;
    constexpr double rounding = 1e-13;
    Start start(model);
    Nodes formulas;
    for (const Output& output : std::span(model.outputs).last(states.size())) formulas.push_back(output.value);
    for (int pass = 0; pass < most_passes; ++pass) {
        poll_interrupt();
        for (std::size_t i = 0; i < states.size(); ++i) start.state()[states[i]] = values[i];
        const Iterate before = std::exchange(values, start.values(formulas));
        if (agree(before, values, rounding)) return values;
    }
    return std::nullopt;
}

}  // namespace

std::vector<std::pair<NameId, ExprId>> cut_cycles(Context& context) {
    syntax::SyntaxTree& tree = context.tree;
    std::vector<std::pair<NameId, ExprId>> cuts;
    std::unordered_set<NameId> cut;
    for (std::size_t index = tree.definitions.size(); index-- > 0;) {
        Definition& definition = tree.definitions[index];
        const Expression target = tree[definition.target];
        if (definition.kind != Definition::Kind::Let || !context.is_kind(target.name, Declaration::Kind::Fixed))
            continue;
        const auto reached =
            context.names_reached({definition.value}, [&](NameId name) { return !cut.contains(name); });
        if (std::ranges::count(reached, target.name) == 0) continue;
        cut.insert(target.name);
        cuts.emplace_back(target.name, definition.value);
        tree.constraints.push_back(
            {target.at, tree.apply(target.at, Op::Sub, {tree.name(target.at, target.name), definition.value})});
        definition.kind = Definition::Kind::Unknown;
        definition.value = tree.number(target.at, 0);
        if (cuts.size() > 1) continue;
        context.source.warn(target.at,
                            "the fixed variable " + in_quotes(tree.spelling(target.name)) +
                                " depends on itself. XPPAUT reads its value from the evaluation before; odec "
                                "solves for it, which is what XPPAUT approaches as dt shrinks");
    }
    return cuts;
}

bool settle_cycles(Context& context, const std::vector<std::pair<NameId, ExprId>>& cuts,
                   const CompileOptions& options) {
    constexpr double nudge = 1e-3;
    syntax::SyntaxTree& tree = context.tree;
    for (const auto& [name, formula] : cuts)
        context.define(Definition::Kind::Output, tree[formula].at, context.fresh_name("Next"), formula);
    Source trial = context.source;
    CheckedModel model = check(tree, Dialect::Xppaut, options, trial);
    tree.definitions.resize(tree.definitions.size() - cuts.size());

    std::unordered_map<std::string_view, std::size_t> places;
    for (std::size_t i = model.first_unknown(); i < model.states.size(); ++i) places.emplace(model.states[i].name, i);
    std::vector<std::size_t> states;
    states.reserve(cuts.size());
    for (const auto& [name, formula] : cuts) states.push_back(places.at(tree.spelling(name)));
    const std::optional<Iterate> limit = limit_of(model, states, Iterate(cuts.size()));
    if (!limit) return false;
    for (const double share : {-nudge, nudge}) {
        Iterate nudged = *limit;
        for (double& value : nudged) value += share * (1 + std::abs(value));
        const std::optional<Iterate> again = limit_of(model, states, nudged);
        if (!again || !agree(*limit, *again, nudge * nudge)) return false;
    }

    std::unordered_map<NameId, double> starts;
    for (std::size_t i = 0; i < cuts.size(); ++i) starts[cuts[i].first] = (*limit)[i];
    for (Definition& definition : tree.definitions) {
        const Expression target = tree[definition.target];
        if (definition.kind == Definition::Kind::Unknown && starts.contains(target.name))
            definition.value = tree.number(target.at, starts[target.name]);
    }
    return true;
}

}  // namespace odec::compiler::xppaut
