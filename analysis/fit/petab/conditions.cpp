#include "analysis/fit/petab/conditions.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "compiler/text/unicode.hpp"

namespace odec::fit::petab {

using compiler::in_quotes;

Term term_of(const std::string& cell, const Row& row, const Parameters& parameters, const ExtendedModel& model) {
    if (const auto found = parameters.terms.find(cell); found != parameters.terms.end()) return found->second;
    if (const auto value = as_number(cell); value && std::isfinite(*value)) return {*value};
    const Quantity* quantity = model.find(cell);
    if (quantity == nullptr || quantity->kind != Quantity::Kind::Parameter)
        row.refuse(in_quotes(cell) + " is neither a finite number nor a parameter" + model.hint_for(cell));
    const Formula value = model.initial_of(cell);
    if (!quantity->is_constant || value.kind != Formula::Kind::Number || std::isnan(value.number))
        row.refuse(in_quotes(cell) + " has no fixed value in the model, so it must be in the table of parameters");
    return {value.number};
}

Conditions::Conditions(const std::vector<Row>& rows, const Parameters& parameters, const ExtendedModel& model)
    : parameters_(parameters) {
    for (const Row& row : rows) {
        const auto [entry, is_new] = conditions_.try_emplace(row.required("conditionId"));
        if (!is_new) row.refuse(in_quotes(entry->first) + " is listed twice");
        for (const auto& [column, place] : *row.columns) {
            if (column == "conditionId" || column == "conditionName" || row[column].empty()) continue;
            if (parameters.terms.contains(column))
                row.refuse(in_quotes(column) + " is also in the table of parameters");
            const auto& cell = row[column];
            if (row.columns->contains(cell) && !as_number(cell))
                row.refuse(fmt::format("odec does not read a condition that takes {} from another column, {}",
                                       in_quotes(column), in_quotes(cell)));
            entry->second[column] = term_of(cell, row, parameters, model);
            targets_.try_emplace(column, Target{.row = &row});
        }
    }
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
        for (const auto& [target, term] : conditions_.at(condition)) {
            if (term.unknown) unknowns.insert(*term.unknown);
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

void Conditions::extend(ExtendedModel& model, const std::set<Pair>& used) {
    std::set<std::string> ids;
    for (const auto& [before, during] : used) ids.insert({before, during});
    std::erase_if(conditions_, [&](const auto& entry) { return !ids.contains(entry.first); });
    choose_slots(model, used);
    const auto add = [&](const std::string& stem, double value) {
        std::string fresh = model.fresh_id(stem);
        model.set_parameter(fresh, value);
        return fresh;
    };
    for (auto& [name, target] : targets_) {
        model.require_settable(name, *target.row);
        const Formula own = model.initial_of(name);
        target.base = add(name + "_condition", 1);
        Formula sum = operation("plus", id(target.base));
        for (const auto& [condition, settings] : conditions_) {
            const auto cell = settings.find(name);
            if (cell == settings.end()) {
                if (target.is_set.empty()) target.is_set = add(name + "_is_set", 1);
                if (own.kind == Formula::Kind::Number && std::isnan(own.number))
                    target.row->refuse(
                        fmt::format("{} has no value in the condition {}", in_quotes(name), in_quotes(condition)));
            } else if (const auto unknown = cell->second.unknown; unknown && !target.flags.contains(slots_[*unknown])) {
                const std::string& slot = slots_[*unknown];
                sum.operands.push_back(operation("times", id(target.flags[slot] = add(name + "_flag", 0)), id(slot)));
            }
        }
        if (!target.is_set.empty())
            sum = operation("piecewise", std::move(sum), operation("gt", id(target.is_set), number(0)), own);
        model.assign_initially(name, std::move(sum));
    }
}

Settings Conditions::settings_of(const Pair& pair) const {
    Settings settings;
    for (const std::size_t unknown : unknowns_of(pair)) settings[slots_.at(unknown)] = {.unknown = unknown};
    const Settings& cells = conditions_.at(pair.second);
    for (const auto& [name, target] : targets_) {
        const auto cell = cells.find(name);
        if (cell == cells.end()) {
            settings[target.is_set] = {0};
            continue;
        }
        const std::optional<std::size_t> unknown = cell->second.unknown;
        settings[target.base] = {unknown ? 0 : cell->second.number};
        if (unknown) settings[target.flags.at(slots_.at(*unknown))] = {1};
    }
    return settings;
}

std::vector<std::string> Conditions::targets_of(const std::string& condition) const {
    std::vector<std::string> targets;
    for (const auto& [target, term] : conditions_.at(condition)) targets.push_back(target);
    return targets;
}

}  // namespace odec::fit::petab
