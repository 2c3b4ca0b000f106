#include "analysis/fit/petab/extended_model.hpp"

#include <algorithm>

#include "compiler/sbml/gzip.hpp"
#include "compiler/sbml/translate.hpp"
#include "compiler/text/files.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::fit::petab {
namespace {

using compiler::in_quotes;
using compiler::sbml::Assignment;
using Kind = Quantity::Kind;

std::string unpacked(const std::filesystem::path& path) {
    const std::string bytes = compiler::read_file(path, path.string());
    return compiler::sbml::gunzip(path.string(), bytes).value_or(bytes);
}

}  // namespace

ExtendedModel::ExtendedModel(const std::filesystem::path& path)
    : bytes_(unpacked(path)), source_(path.string(), bytes_) {
    source_.files = compiler::Files::beside(path);
    document_ = compiler::sbml::read_document(source_, bytes_);
    for (std::size_t i = 0; i < document_.quantities.size(); ++i) {
        if (document_.quantities[i].kind != Kind::LocalParameter) places_.emplace(document_.quantities[i].id, i);
    }
    const auto note_targets = [&](const std::vector<Assignment>& assignments) {
        for (const Assignment& assignment : assignments) varying_.insert(assignment.target);
    };
    note_targets(document_.assignment_rules);
    note_targets(document_.rate_rules);
    for (const compiler::sbml::Event& event : document_.events) note_targets(event.assignments);
    for (const Quantity& quantity : document_.quantities) {
        const bool may_be_solved_for =
            quantity.kind != Kind::LocalParameter && !quantity.is_constant && !document_.algebraic_rules.empty();
        if (quantity.kind == Kind::Species || quantity.kind == Kind::Reaction || may_be_solved_for)
            varying_.insert(quantity.id);
    }
}

const Quantity* ExtendedModel::find(const std::string& id) const {
    const auto found = places_.find(id);
    return found == places_.end() ? nullptr : &document_.quantities[found->second];
}

std::string ExtendedModel::hint_for(const std::string& id) const {
    std::vector<std::string_view> ids;
    for (const Quantity& quantity : document_.quantities) {
        if (quantity.kind == Kind::LocalParameter && quantity.id == id)
            return "; a local parameter is out of PEtab's reach";
        if (quantity.kind != Kind::LocalParameter) ids.push_back(quantity.id);
    }
    return compiler::suggest(id, ids);
}

void ExtendedModel::require_settable(const std::string& id, const Row& row) const {
    const Quantity* quantity = find(id);
    if (quantity == nullptr || quantity->kind == Kind::Reaction)
        row.refuse("the model has no parameter, species or compartment " + in_quotes(id) + hint_for(id));
    if (std::ranges::count(document_.assignment_rules, id, &Assignment::target) > 0)
        row.refuse(in_quotes(id) + " follows an assignment rule, so no table can set it");
}

Formula ExtendedModel::initial_of(const std::string& name) const {
    const auto& assignments = document_.initial_assignments;
    if (const auto found = std::ranges::find(assignments, name, &Assignment::target); found != assignments.end())
        return found->math.formula;
    const Quantity& quantity = *find(name);
    const Quantity* container = quantity.kind == Kind::Species ? find(quantity.compartment) : nullptr;
    Formula value =
        number(quantity.value.value_or(container != nullptr ? 0 : std::numeric_limits<double>::quiet_NaN()));
    if (container == nullptr || container->is_point || quantity.has_only_substance != quantity.value_is_concentration)
        return value;
    return operation(quantity.has_only_substance ? "times" : "divide", std::move(value), id(quantity.compartment));
}

std::string ExtendedModel::fresh_id(std::string stem) const {
    while (places_.contains(stem)) stem += '_';
    return stem;
}

void ExtendedModel::drop_initial_assignment(const std::string& id) {
    std::erase_if(document_.initial_assignments, [&](const Assignment& old) { return old.target == id; });
}

void ExtendedModel::set_parameter(const std::string& id, double value) {
    const auto [place, is_new] = places_.emplace(id, document_.quantities.size());
    if (is_new) document_.quantities.push_back({.id = id, .at = compiler::whole_file});
    if (!is_new) drop_initial_assignment(id);
    document_.quantities[place->second].value = value;
}

void ExtendedModel::assign_initially(const std::string& id, Formula formula) {
    drop_initial_assignment(id);
    document_.initial_assignments.push_back(
        {id, {find(id)->at, "the condition for " + in_quotes(id), std::move(formula)}});
}

std::string ExtendedModel::add_rule(const std::string& stem, Formula formula, std::string owner) {
    std::string id = fresh_id(stem);
    places_.emplace(id, document_.quantities.size());
    document_.quantities.push_back({.id = id, .at = compiler::whole_file, .is_constant = false});
    document_.assignment_rules.push_back({id, {compiler::whole_file, std::move(owner), std::move(formula)}});
    return id;
}

void ExtendedModel::prepare_for_preequilibration() {
    for (Quantity& quantity : document_.quantities) quantity.is_carried_over = varies(quantity.id);
}

compiler::CheckedModel ExtendedModel::translate() { return compiler::sbml::translate(source_, document_); }

}  // namespace odec::fit::petab
