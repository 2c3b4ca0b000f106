#include "compiler/xppaut/past.hpp"

#include "compiler/text/unicode.hpp"
#include "compiler/xppaut/lists.hpp"

namespace odec::compiler::xppaut {
namespace {

using Kind = Declaration::Kind;

/// The last lines that gave a state each of its values.
struct Given {
    const Declaration* history = nullptr;
    const Declaration* start = nullptr;
};

std::unordered_map<const Declaration*, Given> given_values(const Context& context) {
    std::unordered_map<const Declaration*, Given> given;
    for (const Declaration& line : context.file.declarations) {
        if (line.kind < Kind::Start) continue;
        Given& values = given[context.find(line.name)];
        values.start = &line;
        if (line.kind == Kind::History) values.history = &line;
    }
    return given;
}

ExprId history_of(const Declaration& line, Context& context, Formulas& formulas, Draws& draws, Values starts) {
    const ExprId formula = formulas.read(line.formula.without_comment());
    if (context.draws(formula)) {
        context.source.warn(line.at, "XPPAUT draws anew at each stored time of this history; odec draws once a run");
    }
    // XPPAUT stores the initial value after the history's value at the start, which moves that one step back.
    if (context.file.options.is_map()) {
        syntax::SyntaxTree& tree = context.tree;
        starts[tree.intern("t")] = tree.apply(line.at, Op::Add, {context.name(line.at, "t"), tree.number(line.at, 1)});
    }
    return substitute(context, draws.once(formula), starts, Fixed::Refreshed);
}

}  // namespace

bool reads_past(Context& context, Offset at) {
    if (context.file.options.keeps_past()) return true;
    context.source.warn(at,
                        "without '@ delay=' and the longest delay, XPPAUT reads the present value here, not the "
                        "delayed one; odec does the same");
    return false;
}

ExprId delayed(Context& context, Offset at, ExprId variable, ExprId lag) {
    if (!reads_past(context, at)) return variable;
    context.delayed.push_back(variable);
    return context.call(at, "delay", {variable, lag});
}

void translate_histories(Context& context, Formulas& formulas, Draws& draws, const Values& starts) {
    syntax::SyntaxTree& tree = context.tree;
    auto given = given_values(context);
    std::unordered_set<const Declaration*> only_histories;
    for (const NameId name : context.names_reached(context.delayed)) {
        if (!context.is_kind(name, Kind::Equation) || !starts.contains(name)) continue;
        const Declaration* state = context.find(tree.spelling(name));
        const auto [history, start] = given[state];
        if (history != nullptr) {
            context.define(Definition::Kind::History, history->at, state->name,
                           history_of(*history, context, formulas, draws, starts));
            if (start != history) only_histories.insert(history);
            continue;
        }
        const Expression& first = tree[starts.at(name)];
        if (start != nullptr && (first.kind != Expression::Kind::Number || first.number != 0)) {
            context.source.warn(start->at, "before the start XPPAUT takes " + in_quotes(state->name) +
                                               " to be 0, not its initial value; odec does the same, and a line " +
                                               in_quotes(state->name + "(0)=...") + " of its own would set both");
        }
        context.define(Definition::Kind::History, state->at, state->name, tree.number(state->at, 0));
    }
    for (const Declaration& line : context.file.declarations) {
        if (line.kind == Kind::History && !only_histories.contains(&line))
            question_start_value(line.name, line.formula, context.source);
    }
}

}  // namespace odec::compiler::xppaut
