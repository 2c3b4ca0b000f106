#include "compiler/sbml/symbols.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_set>
#include <utility>

#include "compiler/text/unicode.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::compiler::sbml {
namespace {

using Kind = Quantity::Kind;
using Role = Symbol::Role;

/// Gives each rule a symbol of its own, by augmenting paths. Earlier candidates are preferred.
class Matching {
public:
    explicit Matching(std::size_t rules) : chosen(rules) {}

    bool add(std::size_t rule, const std::vector<std::vector<Symbol*>>& candidates) {
        std::unordered_map<Symbol*, std::size_t> reached_from;
        std::vector<std::size_t> queue{rule};
        for (std::size_t next = 0; next < queue.size(); ++next) {
            for (Symbol* symbol : candidates[queue[next]]) {
                if (!reached_from.emplace(symbol, queue[next]).second) continue;
                if (const auto owner = owners_.find(symbol); owner != owners_.end()) {
                    queue.push_back(owner->second);
                    continue;
                }
                while (symbol != nullptr) {
                    const std::size_t taker = owners_[symbol] = reached_from[symbol];
                    symbol = std::exchange(chosen[taker], symbol);
                }
                return true;
            }
        }
        return false;
    }

    std::vector<Symbol*> chosen;

private:
    std::unordered_map<Symbol*, std::size_t> owners_;
};

}  // namespace

Symbols::Symbols(const Document& document, Source& source) : document_(document), source_(source) {
    symbols_.reserve(document.quantities.size());
    for (const Quantity& quantity : document.quantities) declare(quantity);
    take_rules(document.assignment_rules, Role::Assigned);
    take_rules(document.rate_rules, Role::Rated);
    for (const Assignment& assignment : document.initial_assignments) {
        Symbol* target = target_of(assignment);
        if (target != nullptr && std::exchange(target->initial, &assignment.math) != nullptr)
            source.error(assignment.math.at, in_quotes(target->id) + " has two initial assignments");
    }
    for (const Event& event : document.events) {
        for (const Assignment& assignment : event.assignments) {
            if (Symbol* target = target_of(assignment)) target->is_set_by_event = true;
        }
    }
    take_reactions();
    source.throw_if_errors();
    match_algebraic_rules();
    for (Symbol& symbol : symbols_) {
        // Only a state can have had other values before the start.
        const bool has_past = document.has_delays && symbol.initial != nullptr && !symbol.is_constant;
        const bool needs_state = symbol.is_set_by_event || has_past || (symbol.is_carried_over && symbol.is_species());
        if (symbol.role == Role::Fixed && needs_state) symbol.role = Role::Moved;
    }
    for (Symbol& symbol : symbols_) {
        if (symbol.is_species()) place_species(symbol);
    }
    check_events();
    source.throw_if_errors();
}

const Symbol* Symbols::find(const std::string& id, std::optional<std::size_t> reaction) const {
    if (reaction) {
        if (const auto local = locals_.find({*reaction, id}); local != locals_.end()) return local->second;
    }
    const auto global = globals_.find(id);
    return global == globals_.end() ? nullptr : global->second;
}

bool Symbols::is_fast(const Symbol& symbol) const {
    return symbol.kind == Kind::Reaction && document_.reactions[symbol.reaction].is_fast && symbol.rule != nullptr;
}

void Symbols::declare(const Quantity& quantity) {
    Symbol& symbol = symbols_.emplace_back(Symbol{quantity});
    if (quantity.id.empty()) return source_.error(quantity.at, "this element needs an id");
    Symbol*& known =
        quantity.kind == Kind::LocalParameter ? locals_[{quantity.reaction, quantity.id}] : globals_[quantity.id];
    if (known == nullptr) {
        known = &symbol;
    } else {
        source_.error(quantity.at, fmt::format("the id {} is also used on line {}", in_quotes(quantity.id),
                                               source_.line_of(known->at)));
    }
}

Symbol* Symbols::target_of(const Assignment& assignment) {
    const auto found = globals_.find(assignment.target);
    if (found != globals_.end() && found->second->kind != Kind::Reaction) return found->second;
    source_.error(assignment.math.at, fmt::format("{} has nothing to set: no species, compartment or parameter has "
                                                  "that id",
                                                  assignment.math.owner));
    return nullptr;
}

void Symbols::take_rules(const std::vector<Assignment>& rules, Role role) {
    for (const Assignment& rule : rules) {
        Symbol* target = target_of(rule);
        if (target == nullptr) continue;
        if (target->rule != nullptr) {
            source_.error(rule.math.at, fmt::format("{} already has a rule, on line {}", in_quotes(target->id),
                                                    source_.line_of(target->rule->at)));
        }
        target->rule = &rule.math;
        target->role = role;
    }
}

void Symbols::take_reactions() {
    const auto has_law = [](const Reaction& reaction) { return reaction.law.has_value(); };
    const bool has_dynamics =
        std::ranges::any_of(document_.reactions, has_law) || !document_.rate_rules.empty() || !document_.events.empty();
    for (Symbol& symbol : symbols_) {
        if (symbol.kind != Kind::Reaction) continue;
        const Reaction& reaction = document_.reactions[symbol.reaction];
        symbol.role = Role::Assigned;
        if (!reaction.law) {
            const std::string lack = "the reaction " + in_quotes(reaction.id) + " has no kinetic law";
            if (!has_dynamics) source_.refuse(reaction.at, lack + ", nor has any other, so there is nothing to solve");
            source_.warn(reaction.at, lack + ", and its rate is taken as 0");
            continue;
        }
        symbol.rule = &*reaction.law;
        for (const Participant& participant : reaction.participants) {
            const auto found = globals_.find(participant.species);
            if (found == globals_.end() || !found->second->is_species()) {
                source_.error(participant.at, fmt::format("the reaction {} names {}, which is no species",
                                                          in_quotes(reaction.id), in_quotes(participant.species)));
                continue;
            }
            Symbol& species = *found->second;
            if (species.is_boundary) continue;
            if (species.rule != nullptr || species.is_constant) {
                source_.warn(species.at, fmt::format("{} {}, so it is taken as a boundary species, which reactions "
                                                     "do not change",
                                                     in_quotes(species.id),
                                                     species.rule != nullptr ? "has a rule" : "is constant"));
                continue;
            }
            species.shares.push_back({&symbol, &participant});
            species.role = std::max(species.role, reaction.is_fast ? Role::Balanced : Role::Moved);
        }
    }
}

void Symbols::place_species(Symbol& species) {
    species.container = find(species.compartment);
    if (species.container == nullptr || species.container->kind != Kind::Compartment) {
        return source_.error(species.at, fmt::format("the species {} is in {}, which is no compartment",
                                                     in_quotes(species.id), in_quotes(species.compartment)));
    }
    if (!species.conversion_factor.empty()) {
        species.factor = find(species.conversion_factor);
        if (species.factor == nullptr) {
            source_.error(species.at, fmt::format("the conversion factor {} of {} is not defined",
                                                  in_quotes(species.conversion_factor), in_quotes(species.id)));
        }
    }
    const bool is_sizeless = species.container->is_point && !species.container->value;
    if (!species.has_only_substance && !species.container->is_point) species.read = Measure::Concentration;
    // Without a rule, it is the amount that outlasts a change of the compartment.
    if (species.rule != nullptr || species.container->role == Role::Fixed) species.kept = species.read;
    if (species.value_is_concentration && !is_sizeless) species.given = Measure::Concentration;
    if (species.initial != nullptr || !species.value) species.given = species.read;
}

/// Those that nothing else determines, and that the rule reads, itself or through assignment rules.
std::vector<Symbol*> Symbols::open_symbols_of(const Math& rule) {
    std::vector<Symbol*> open;
    std::unordered_set<const Symbol*> seen;
    std::vector<std::pair<const Formula*, const Math*>> pending{{&rule.formula, &rule}};
    for (std::size_t next = 0; next < pending.size(); ++next) {
        const auto [formula, math] = pending[next];
        for (const Formula& operand : formula->operands) pending.emplace_back(&operand, math);
        const Symbol* found = formula->kind == Formula::Kind::Id ? find(formula->name, math->reaction) : nullptr;
        if (found == nullptr || !seen.insert(found).second) continue;
        Symbol& symbol = symbols_[found - symbols_.data()];
        if (symbol.role == Role::Assigned && symbol.rule != nullptr)
            pending.emplace_back(&symbol.rule->formula, symbol.rule);
        if (symbol.role == Role::Fixed && !symbol.is_constant && !symbol.is_set_by_event) open.push_back(&symbol);
    }
    // Level 1 cannot say what is constant. One without a value is the likeliest to be meant.
    std::ranges::sort(
        open, {}, [](const Symbol* symbol) { return std::pair(symbol->value || symbol->initial != nullptr, symbol); });
    return open;
}

void Symbols::match_algebraic_rules() {
    const std::vector<Math>& rules = document_.algebraic_rules;
    std::vector<std::vector<Symbol*>> candidates;
    Matching matching(rules.size());
    for (const Math& rule : rules) {
        poll_interrupt();
        candidates.push_back(open_symbols_of(rule));
        if (!matching.add(candidates.size() - 1, candidates)) {
            source_.refuse(rule.at,
                           "the algebraic rule has nothing left to determine: all that it reads is constant, "
                           "or is set by a rule, a reaction or an event");
        }
    }
    for (std::size_t i = 0; i < rules.size(); ++i) {
        matching.chosen[i]->role = Role::Algebraic;
        matching.chosen[i]->rule = &rules[i];
    }
    for (std::size_t i = 0; i < rules.size(); ++i) {
        const auto spare = std::ranges::find(candidates[i], Role::Fixed, &Symbol::role);
        if (spare == candidates[i].end()) continue;
        source_.warn(rules[i].at, fmt::format("the algebraic rule is solved for {}, and {} is taken as constant",
                                              in_quotes(matching.chosen[i]->id), in_quotes((*spare)->id)));
    }
}

void Symbols::check_events() {
    for (const Event& event : document_.events) {
        for (const auto& [target, math] : event.assignments) {
            const Role role = find(target)->role;
            if (role == Role::Assigned)
                source_.error(math.at, math.owner + " conflicts with the assignment rule that it has");
            if (role == Role::Balanced)
                source_.error(math.at, math.owner + " sets a species of a fast reaction, which odec does not support");
        }
    }
}

}  // namespace odec::compiler::sbml
