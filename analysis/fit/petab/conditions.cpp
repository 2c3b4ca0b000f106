#include "analysis/fit/petab/conditions.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/text/unicode.hpp"

namespace odec::fit::petab {
namespace {

using compiler::in_quotes;

/// A number, a parameter of the table, or one to which the model gives a number for good.
std::optional<Term> term_of(const std::string& cell, const Row& row, const Parameters& parameters,
                            const ExtendedModel& model) {
    if (const auto found = parameters.terms.find(cell); found != parameters.terms.end()) return found->second;
    if (const auto value = as_number(cell); value && std::isfinite(*value)) return Term{*value};
    const Quantity* quantity = model.find(cell);
    if (quantity == nullptr)
        row.refuse(in_quotes(cell) + " is neither a finite number nor a parameter" + model.hint_for(cell));
    if (quantity->kind != Quantity::Kind::Parameter || model.varies(cell)) return std::nullopt;
    const Formula value = model.initial_of(cell);
    if (value.kind != Formula::Kind::Number) return std::nullopt;
    if (std::isnan(value.number))
        row.refuse(in_quotes(cell) + " has no value in the model, so it must be in the table of parameters");
    return Term{value.number};
}

}  // namespace

Conditions::Conditions(const std::vector<Row>& rows, const Parameters& parameters, const ExtendedModel& model)
    : parameters_(parameters) {
    for (const Row& row : rows) {
        const auto [entry, is_new] = conditions_.try_emplace(row.required("conditionId"));
        if (!is_new) row.refuse(in_quotes(entry->first) + " is listed twice");
        for (const auto& [column, place] : *row.columns) {
            if (column == "conditionId" || column == "conditionName") continue;
            const std::optional<Cell> cell = read_cell(row, column, model);
            if (!cell) continue;
            entry->second[column] = *cell;
            const Quantity* own = model.find(column);
            const bool is_kept = own != nullptr && (own->kind == Quantity::Kind::Compartment || model.varies(column));
            targets_.try_emplace(column, Target{&row, own != nullptr, is_kept});
        }
    }
}

/// One that names another column takes that column's cell.
std::optional<Conditions::Cell> Conditions::read_cell(const Row& row, const std::string& column,
                                                      const ExtendedModel& model) const {
    const auto is_set = [&](const std::string& id) { return !row[id].empty() && row[id] != id; };
    if (!is_set(column)) return std::nullopt;
    if (parameters_.terms.contains(column)) row.refuse(in_quotes(column) + " is also in the table of parameters");
    std::string word = row[column];
    for (std::size_t steps = 0; !as_number(word) && is_set(word); ++steps) {
        if (steps == row.columns->size())
            row.refuse("the cells that " + in_quotes(column) + " leads to name each other in a cycle");
        word = row[word];
    }
    const std::optional<Term> term = term_of(word, row, parameters_, model);
    return term ? Cell{&row, *term} : Cell{.row = &row, .source = word};
}

Term Conditions::override_of(const std::string& cell, const Row& row, const std::string& condition,
                             const ExtendedModel& model) const {
    const auto& cells = conditions_.at(condition);
    const auto set = cells.find(cell);
    if (set == cells.end()) {
        if (const std::optional<Term> term = term_of(cell, row, parameters_, model)) return *term;
    } else if (set->second.source.empty() && !model.varies(cell)) {
        return set->second.term;
    }
    row.refuse(in_quotes(cell) + " has no fixed value in the model, so it must be in the table of parameters");
}

const std::string& Conditions::id_under(const Row& row, const std::string& column) const {
    const std::string& id = row[column];
    if (id.empty() || conditions_.contains(id)) return id;
    std::vector<std::string_view> ids;
    ids.reserve(conditions_.size());
    for (const auto& [known, settings] : conditions_) ids.push_back(known);
    row.refuse("there is no condition " + in_quotes(id) + compiler::suggest(id, ids));
}

std::set<std::size_t> Conditions::unknowns_of(const Pair& pair) const {
    std::set<std::size_t> unknowns;
    for (const std::string& condition : {pair.first, pair.second}) {
        if (condition.empty()) continue;
        for (const auto& [target, cell] : conditions_.at(condition)) {
            if (cell.term.unknown) unknowns.insert(*cell.term.unknown);
        }
    }
    return unknowns;
}

void Conditions::choose_slots(ExtendedModel& model, const std::set<Pair>& used) {
    std::map<std::size_t, std::set<std::size_t>> met;
    for (const Pair& pair : used) {
        const std::set<std::size_t> together = unknowns_of(pair);
        for (const std::size_t unknown : together) met[unknown].insert(together.begin(), together.end());
    }
    std::vector<std::string> shared;
    for (const auto& [unknown, others] : met) {
        const std::string& name = parameters_.unknowns[unknown].name;
        if (const Quantity* own = model.find(name); own != nullptr && own->is_constant) {
            slots_[unknown] = name;
            continue;
        }
        std::set<std::string> taken;
        for (const std::size_t other : others) {
            if (slots_.contains(other)) taken.insert(slots_[other]);
        }
        auto slot = std::ranges::find_if(shared, [&](const std::string& id) { return !taken.contains(id); });
        if (slot == shared.end()) {
            slot = shared.insert(slot, model.fresh_id(fmt::format("condition_slot{}", shared.size())));
            model.set_parameter(*slot, 0);
        }
        slots_[unknown] = *slot;
    }
}

/// PEtab does not say whether such a cell means the value from before the pre-equilibration, or from after it.
void Conditions::check_sources(const ExtendedModel& model, const Pair& pair) const {
    if (pair.first.empty()) return;
    for (const auto& [name, cell] : conditions_.at(pair.second)) {
        if (!model.varies(cell.source)) continue;
        cell.row->refuse(
            fmt::format("{} takes its value from {}, which the pre-equilibration {} may change; give a "
                        "number or a constant parameter",
                        in_quotes(name), in_quotes(cell.source), in_quotes(pair.first)));
    }
}

void Conditions::assign(ExtendedModel& model, const std::string& name, Target& target) {
    const auto add = [&](const std::string& suffix, double value) {
        std::string fresh = model.fresh_id(name + suffix);
        model.set_parameter(fresh, value);
        return fresh;
    };
    const auto is_raised = [](const std::string& flag) { return operation("gt", id(flag), number(0)); };
    model.require_settable(name, *target.row);
    const Formula own = model.initial_of(name);
    target.base = add("_condition", 1);
    Formula sum = operation("plus", id(target.base));
    Formula choice = operation("piecewise");
    for (const auto& [condition, cells] : conditions_) {
        const auto found = cells.find(name);
        if (found == cells.end()) {
            if (target.is_set.empty()) target.is_set = add("_is_set", 1);
            if (target.is_in_model && own.kind == Formula::Kind::Number && std::isnan(own.number))
                target.row->refuse(
                    fmt::format("{} has no value in the condition {}", in_quotes(name), in_quotes(condition)));
            continue;
        }
        const auto& [row, term, source] = found->second;
        if (term.unknown && !target.flags.contains(slots_[*term.unknown])) {
            const std::string& slot = slots_[*term.unknown];
            sum.operands.push_back(operation("times", id(target.flags[slot] = add("_flag", 0)), id(slot)));
        } else if (!source.empty() && !target.choices.contains(source)) {
            choice.operands.push_back(id(source));
            choice.operands.push_back(is_raised(target.choices[source] = add("_choice", 0)));
        }
    }
    if (!target.is_set.empty()) sum = operation("piecewise", std::move(sum), is_raised(target.is_set), own);
    choice.operands.push_back(std::move(sum));
    model.assign_initially(name, std::move(choice));
}

void Conditions::extend(ExtendedModel& model, const std::set<Pair>& used) {
    std::set<std::string> ids;
    for (const Pair& pair : used) {
        check_sources(model, pair);
        ids.insert({pair.first, pair.second});
    }
    std::erase_if(conditions_, [&](const auto& entry) { return !ids.contains(entry.first); });
    choose_slots(model, used);
    for (auto& [name, target] : targets_) assign(model, name, target);
}

/// What is kept has the pre-equilibration's cell, so that a constant which reads its initial value stays as it was.
const Conditions::Cell* Conditions::cell_of(const Pair& pair, const std::string& name) const {
    const bool inherits = !pair.first.empty() && targets_.at(name).is_kept && !sets(name, pair.second);
    const auto& cells = conditions_.at(inherits ? pair.first : pair.second);
    const auto found = cells.find(name);
    return found == cells.end() ? nullptr : &found->second;
}

Settings Conditions::settings_of(const Pair& pair) const {
    Settings settings;
    for (const std::size_t unknown : unknowns_of(pair)) settings[slots_.at(unknown)] = {.unknown = unknown};
    for (const auto& [name, target] : targets_) {
        const Cell* cell = cell_of(pair, name);
        if (cell == nullptr) {
            settings[target.is_set] = {0};
        } else if (!cell->source.empty()) {
            settings[target.choices.at(cell->source)] = {1};
        } else {
            const std::optional<std::size_t> unknown = cell->term.unknown;
            settings[target.base] = {unknown ? 0 : cell->term.number};
            if (unknown) settings[target.flags.at(slots_.at(*unknown))] = {1};
        }
    }
    return settings;
}

std::vector<std::string> Conditions::targets_of(const std::string& condition) const {
    std::vector<std::string> targets;
    for (const auto& [target, cell] : conditions_.at(condition)) targets.push_back(target);
    return targets;
}

}  // namespace odec::fit::petab
