#include "compiler/sbml/translate.hpp"

#include <algorithm>
#include <utility>

#include "compiler/model/check.hpp"
#include "compiler/model/start.hpp"
#include "compiler/sbml/conversion.hpp"
#include "compiler/sbml/fast_reactions.hpp"
#include "compiler/sbml/values.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::compiler::sbml {
namespace {

using syntax::none;
using Defined = syntax::Definition::Kind;
using Kind = Quantity::Kind;
using Role = Symbol::Role;

Measure other_than(Measure measure) { return measure == Measure::Amount ? Measure::Concentration : Measure::Amount; }

bool is_state(const Symbol& symbol) {
    return symbol.role == Role::Rated || symbol.role == Role::Moved || symbol.role == Role::Algebraic;
}

bool is_usual_column(const Symbol& symbol) {
    return symbol.is_species() || (symbol.role != Role::Fixed && symbol.kind != Kind::Reaction);
}

const Assignment* assignment_to(const Symbol& symbol, const Event& event) {
    const auto found = std::ranges::find(event.assignments, symbol.id, &Assignment::target);
    return found == event.assignments.end() ? nullptr : &*found;
}

class Translator {
public:
    Translator(const Document& document, Source& source, syntax::SyntaxTree& tree, Purpose purpose)
        : document_(document),
          source_(source),
          tree_(tree),
          purpose_(purpose),
          symbols_(document, source),
          dependent_(find_dependent_fast_reactions(symbols_)),
          build_(tree),
          values_(document, symbols_, build_, source) {}

    CheckedModel run() {
        for (const Symbol& symbol : symbols_.all()) define(symbol);
        for (const Symbol& symbol : symbols_.all()) add_columns(symbol);
        for (const Event& event : document_.events) add_event(event);
        values_.finish();
        if (document_.has_delays) add_histories();
        if (std::ranges::count(tree_.definitions, Defined::Equation, &syntax::Definition::kind) == 0) add_idle_state();
        source_.throw_if_errors();
        CheckedModel model = check(tree_, Dialect::Sbml, {}, source_);
        check_fast_reactions(model);
        question_past_of_unknowns(model);
        name_columns(model);
        add_aliases(model);
        return model;
    }

private:
    void add_state(const Symbol& symbol, NameId name) {
        build_.define(Defined::Initial, name, values_.initial(symbol, symbol.kept, at_start));
        if (symbol.rule != nullptr) build_.at = symbol.rule->at;
        build_.define(Defined::Equation, name, values_.rate(symbol, running));
    }

    void add_unknown(NameId name, ExprId guess, const Math& rule) {
        build_.define(Defined::Unknown, name, guess);
        tree_.constraints.push_back({rule.at, values_.of(rule, running)});
    }

    ExprId extent_of(const Symbol& reaction) {
        if (std::ranges::count(dependent_, &reaction, &Dependence::reaction) > 0) return build_.number(0);
        const auto [entry, is_new] = extents_.try_emplace(&reaction);
        if (!is_new) return build_.name(entry->second);
        entry->second = build_.fresh_name(reaction.id + "_extent");
        add_unknown(entry->second, build_.number(0), *reaction.rule);
        ExprId rate = tree_.constraints.back().value;
        for (const auto& [other, parts] : dependent_) {
            for (const auto& [part, weight] : parts) {
                if (part == &reaction)
                    rate = build_.apply(
                        Op::Add, rate, build_.apply(Op::Mul, build_.number(weight), values_.of(*other->rule, running)));
            }
        }
        tree_.constraints.back().value = rate;
        return build_.name(entry->second);
    }

    /// The slow reactions fill a pool, from which each fast one has run as far as makes its rate 0.
    ExprId balance(const Symbol& species) {
        const NameId pool = pools_[&species] = build_.fresh_name(species.id + "_slow");
        add_state(species, pool);
        const ExprId change = values_.fast_change(species, [&](const Symbol& reaction) { return extent_of(reaction); });
        return build_.apply(Op::Add, build_.name(pool), change);
    }

    void define(const Symbol& symbol) {
        build_.at = symbol.at;
        const NameId name = values_.name_of(symbol, symbol.kept);
        if (symbol.is_species()) {
            const Measure other = other_than(symbol.kept);
            const ExprId value = values_.convert(symbol, build_.name(name), other, running);
            if (purpose_ == Purpose::Run || other == symbol.read || other == Measure::Amount)
                build_.define(Defined::Let, values_.name_of(symbol, other), value);
        }
        switch (symbol.role) {
            case Role::Fixed:
                return build_.define(Defined::Parameter, name, values_.initial(symbol, symbol.kept, at_start));
            case Role::Assigned:
                if (symbol.rule == nullptr) return build_.define(Defined::Let, name, build_.number(0));
                build_.at = symbol.rule->at;
                return build_.define(Defined::Let, name, values_.of(*symbol.rule, running));
            case Role::Algebraic:
                return add_unknown(name, values_.initial(symbol, symbol.kept, at_start), *symbol.rule);
            case Role::Balanced: return build_.define(Defined::Let, name, balance(symbol));
            default: add_state(symbol, name);
        }
    }

    void add_columns(const Symbol& symbol) {
        if (symbol.kind == Kind::LocalParameter || (purpose_ == Purpose::Convert && !is_usual_column(symbol))) return;
        build_.at = symbol.at;
        for (const Measure measure : {Measure::Amount, Measure::Concentration}) {
            const bool exists = measure == Measure::Amount || measure == symbol.read ||
                                (symbol.is_species() && purpose_ == Purpose::Run);
            if (!exists || (measure == symbol.kept && is_state(symbol))) continue;
            const NameId name = values_.name_of(symbol, measure);
            build_.define(Defined::Output, name, build_.name(name));
        }
    }

    /// An initial assignment also holds before the start, where a delay can read it. No fast reaction has run by then.
    void add_histories() {
        for (const Symbol& symbol : symbols_.all()) {
            const bool is_moved = symbol.role == Role::Rated || symbol.role == Role::Moved;
            if (symbol.initial == nullptr || (!is_moved && symbol.role != Role::Balanced)) continue;
            build_.at = symbol.initial->at;
            if (!symbol.is_carried_over) {
                build_.define(Defined::History, is_moved ? values_.name_of(symbol, symbol.kept) : pools_.at(&symbol),
                              values_.initial(symbol, symbol.kept, {Moment::Phase::Earlier, build_.time()}));
            } else if (!values_.is_steady(symbol.initial->formula)) {
                source_.error(build_.at, symbol.initial->owner +
                                             " may vary before the start, which odec does not "
                                             "support in a model with delays that is pre-equilibrated");
            }
        }
        for (const auto& [reaction, extent] : extents_) {
            build_.at = reaction->at;
            // What is carried over has been at equilibrium all along.
            if (!reaction->is_carried_over) build_.define(Defined::History, extent, build_.number(0));
        }
        values_.finish();
    }

    /// A run needs a state to step.
    void add_idle_state() {
        const NameId name = build_.fresh_name("idle");
        build_.define(Defined::Initial, name, build_.number(0));
        build_.define(Defined::Equation, name, build_.number(0));
    }

    /// An amount is what outlasts a change of size, also where the state is a concentration.
    void dilute(const Event& event, const Symbol& compartment, ExprId size, syntax::When& when) {
        for (const Symbol& species : symbols_.all()) {
            if (species.container != &compartment || species.role != Role::Rated || species.kept == Measure::Amount)
                continue;
            const ExprId target = build_.name(values_.name_of(species, species.kept));
            if (assignment_to(species, event) != nullptr) continue;
            add_jump(event, when, target, build_.apply(Op::Div, build_.number(1), size),
                     values_.of(species, Measure::Amount, running));
        }
    }

    void add_jump(const Event& event, syntax::When& when, ExprId target, ExprId value, ExprId factor) {
        const bool is_read_with_value = !event.holds_values || (!event.delay && document_.events.size() == 1) ||
                                        (!event.delay && purpose_ == Purpose::Convert);
        if (factor != none && is_read_with_value) value = build_.apply(Op::Mul, value, std::exchange(factor, none));
        when.jumps.push_back({.kind = Defined::Jump, .target = target, .value = value, .factor = factor});
    }

    void add_event(const Event& event) {
        build_.at = event.at;
        syntax::When when{.at = event.at,
                          .condition = values_.of(event.trigger, running),
                          .holds_values = event.holds_values,
                          .persists = event.persists,
                          .fires_at_start = event.fires_at_start};
        if (event.delay) when.wait = values_.of(*event.delay, running);
        if (event.priority && document_.events.size() + (event.delay ? 1 : 0) > 1) {
            when.priority = values_.of(*event.priority, running);
            when.tie_breaker = build_.call("uniform", {build_.number(0), build_.number(1)});
        }
        for (const auto& [id, math] : event.assignments) {
            const Symbol& target = *symbols_.find(id);
            build_.at = math.at;
            ExprId value = values_.of(math, running);
            // A concentration is that of the compartment as it was before the event.
            const Assignment* resize =
                target.kept == Measure::Concentration ? assignment_to(*target.container, event) : nullptr;
            if (resize != nullptr) value = build_.apply(Op::Div, value, values_.of(resize->math, running));
            const bool needs_size = target.read != target.kept || resize != nullptr;
            add_jump(event, when, build_.name(values_.name_of(target, target.kept)), value,
                     needs_size ? values_.of(*target.container, Measure::Amount, running) : none);
            if (target.kind == Kind::Compartment) dilute(event, target, value, when);
        }
        tree_.events.push_back(std::move(when));
    }

    void check_fast_reactions(CheckedModel& model) {
        if (extents_.empty()) return;
        Start start(model);
        for (const auto& [reaction, extent] : extents_) {
            const auto state = std::ranges::find(model.states, tree_.spelling(extent), &State::name);
            const auto index = static_cast<std::size_t>(state - model.states.begin());
            // A guess that is a formula of derivatives has no place in a converted model's text.
            if (start_where_it_slows(model, start, index, purpose_ == Purpose::Run)) continue;
            source_.error(reaction->at,
                          "the fast reaction " + in_quotes(reaction->id) +
                              " does not slow down as it begins to run, so odec cannot tell its equilibrium");
        }
        source_.throw_if_errors();
    }

    /// SBML's algebraic rules hold before the start too, but only a run solves them.
    void question_past_of_unknowns(CheckedModel& model) {
        const bool past_may_vary =
            std::ranges::count(tree_.definitions, Defined::History, &syntax::Definition::kind) > 0 ||
            std::ranges::any_of(model.constraints(),
                                [&](NodeId id) { return model.graph.depends_on(id, Space::Clock); });
        std::unordered_set<std::string_view> delayed;
        for (const runtime::Channel& channel : model.channels) {
            if (!channel.source.is_parameter) delayed.insert(model.states[channel.source.index].name);
        }
        for (const Symbol& symbol : symbols_.all()) {
            if (!past_may_vary || symbol.role != Role::Algebraic ||
                !delayed.contains(tree_.spelling(values_.name_of(symbol, symbol.kept))))
                continue;
            source_.warn(symbol.rule->at, "a delay reads " + in_quotes(symbol.id) +
                                              ", and before the start odec gives it its first value rather than "
                                              "solving this rule");
            model.warnings = source_.diagnostics();
        }
    }

    std::string column_of(const Symbol& symbol, Measure measure) {
        const std::string& id = tree_.spelling(values_.name_of(symbol, Measure::Amount));
        return measure == Measure::Amount ? id : "[" + symbol.id + "]";
    }

    void name_columns(CheckedModel& model) {
        std::unordered_map<std::string, std::string> columns;
        model.usual_columns = {"t"};
        for (const Symbol& symbol : symbols_.all()) {
            if (is_usual_column(symbol)) model.usual_columns.push_back(column_of(symbol, symbol.read));
            if (!symbol.is_species()) continue;
            columns[tree_.spelling(values_.name_of(symbol, Measure::Concentration))] =
                column_of(symbol, Measure::Concentration);
        }
        const auto rename = [&](auto& items) {
            for (auto& item : items) {
                if (const auto column = columns.find(item.name); column != columns.end()) item.name = column->second;
            }
        };
        rename(model.states);
        rename(model.parameters);
        rename(model.outputs);
    }

    /// So that a species can be set by either measure.
    void add_aliases(CheckedModel& model) {
        Graph& graph = model.graph;
        std::unordered_map<std::string_view, NodeId> nodes;
        for (std::size_t i = 0; i < model.states.size(); ++i) nodes.emplace(model.states[i].name, graph.state(i));
        for (std::size_t i = 0; i < model.parameters.size(); ++i)
            nodes.emplace(model.parameters[i].name, graph.parameter(i));
        for (const Output& output : model.outputs) nodes.emplace(output.name, output.value);
        for (const Symbol& symbol : symbols_.all()) {
            if (!symbol.is_species() || (symbol.role != Role::Fixed && !is_state(symbol))) continue;
            const NodeId size = nodes.at(column_of(*symbol.container, Measure::Amount));
            // Unknowns and the past have no values yet when a setting is made.
            if (symbol.container->role != Role::Fixed && !model.special_kind().empty()) continue;
            const Node kept = graph[nodes.at(column_of(symbol, symbol.kept))];
            const NodeId unit = symbol.kept == Measure::Amount ? size : graph.make(Op::Div, Graph::one, size);
            model.aliases.push_back({column_of(symbol, other_than(symbol.kept)), {kept.space, kept.index, unit}});
        }
    }

    const Document& document_;
    Source& source_;
    syntax::SyntaxTree& tree_;
    Purpose purpose_;
    Symbols symbols_;
    std::vector<Dependence> dependent_;
    Builder build_;
    Values values_;
    std::map<const Symbol*, NameId> extents_, pools_;
};

}  // namespace

CheckedModel translate(Source& source, const Document& document) {
    syntax::SyntaxTree tree;
    return Translator(document, source, tree, Purpose::Run).run();
}

CheckedModel translate(Source& source, std::string_view bytes, syntax::SyntaxTree& tree, Purpose purpose) {
    const Document document = read_document(source, bytes);
    CheckedModel model = Translator(document, source, tree, purpose).run();
    if (purpose == Purpose::Convert) fit_to_language(document, model, tree, source);
    return model;
}

}  // namespace odec::compiler::sbml
