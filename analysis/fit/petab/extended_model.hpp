// A problem's SBML model, with the parameters, rules and initial assignments that its tables add.
#pragma once

#include <unordered_map>
#include <unordered_set>

#include "analysis/fit/petab/formula.hpp"
#include "analysis/fit/petab/table.hpp"
#include "compiler/model/model.hpp"

namespace odec::fit::petab {

using compiler::sbml::Quantity;

class ExtendedModel {
public:
    /// Throws ModelError.
    explicit ExtendedModel(const std::filesystem::path& path);

    /// Valid until the next addition.
    [[nodiscard]] const Quantity* find(const std::string& id) const;
    [[nodiscard]] std::string hint_for(const std::string& id) const;
    [[nodiscard]] const std::vector<Quantity>& quantities() const { return document_.quantities; }
    /// Whether it may have another value at the end of a run than at the start.
    [[nodiscard]] bool varies(const std::string& id) const { return varying_.contains(id); }
    /// Refuses the row unless a table may give this id a value.
    void require_settable(const std::string& id, const Row& row) const;
    /// What it starts from, in the units in which formulas read it.
    [[nodiscard]] Formula initial_of(const std::string& name) const;

    /// An id that nothing has.
    [[nodiscard]] std::string fresh_id(std::string stem) const;
    /// Adds it, or replaces its value and any initial assignment.
    void set_parameter(const std::string& id, double value);
    void assign_initially(const std::string& id, Formula formula);
    /// A new output. `owner` names it in messages.
    std::string add_rule(const std::string& stem, Formula formula, std::string owner);
    /// Makes a state of all that a run takes over from its pre-equilibration.
    void prepare_for_preequilibration();

    /// Throws ModelError.
    compiler::CheckedModel translate();

private:
    void drop_initial_assignment(const std::string& id);

    std::string bytes_;
    compiler::Source source_;
    compiler::sbml::Document document_;
    std::unordered_map<std::string, std::size_t> places_;  // Among the quantities.
    std::unordered_set<std::string> varying_;
};

}  // namespace odec::fit::petab
