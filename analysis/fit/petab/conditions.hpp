// PEtab's table of conditions, as parameters of the model.
//
// What a condition sets starts from `base + Σ flag·slot`. A slot holds an unknown, and unknowns that never meet in a
// run share one, so there are no more tangents than the widest run needs. One slot holds the same unknown through a
// pre-equilibration and the run after it, so the tangents carry over. A cell that names something of the model
// selects that instead, by a flag of its own.
#pragma once

#include <set>

#include "analysis/fit/petab/extended_model.hpp"
#include "analysis/fit/petab/parameters.hpp"

namespace odec::fit::petab {

/// By the ids of parameters.
using Settings = std::map<std::string, Term>;

class Conditions {
public:
    /// The condition of a pre-equilibration, or none, and that of the run.
    using Pair = std::pair<std::string, std::string>;

    /// It keeps references to the rows and the parameters. Throws odec::Error.
    Conditions(const std::vector<Row>& rows, const Parameters& parameters, const ExtendedModel& model);

    [[nodiscard]] bool sets(const std::string& id) const { return targets_.contains(id); }
    /// The id in that cell, which is checked unless it is empty.
    [[nodiscard]] const std::string& id_under(const Row& row, const std::string& column) const;
    [[nodiscard]] bool sets(const std::string& id, const std::string& condition) const {
        return conditions_.at(condition).contains(id);
    }
    /// A measurement's value for a placeholder, in that condition.
    [[nodiscard]] Term override_of(const std::string& cell, const Row& row, const std::string& condition,
                                   const ExtendedModel& model) const;
    /// Call it once, after the functions above and before the functions below.
    void extend(ExtendedModel& model, const std::set<Pair>& used);

    [[nodiscard]] Settings settings_of(const Pair& pair) const;
    /// The ids to which it gives a value.
    [[nodiscard]] std::vector<std::string> targets_of(const std::string& condition) const;

private:
    struct Cell {
        const Row* row = nullptr;
        Term term;
        std::string source;  // If not empty: the id in the model whose value at the start takes the term's place.
    };
    struct Target {
        const Row* row = nullptr;  // The first that sets it.
        bool is_in_model = false;  // Otherwise only observables read it.
        bool is_kept = false;      // From a pre-equilibration, unless the run's own condition sets it.
        // The rest are ids of parameters.
        std::string base;
        std::string is_set;                          // Empty if every condition sets it.
        std::map<std::string, std::string> flags;    // By slot.
        std::map<std::string, std::string> choices;  // By source.
    };

    [[nodiscard]] std::optional<Cell> read_cell(const Row& row, const std::string& column,
                                                const ExtendedModel& model) const;
    void check_sources(const ExtendedModel& model, const Pair& pair) const;
    void assign(ExtendedModel& model, const std::string& name, Target& target);
    [[nodiscard]] const Cell* cell_of(const Pair& pair, const std::string& name) const;
    [[nodiscard]] std::set<std::size_t> unknowns_of(const Pair& pair) const;
    void choose_slots(ExtendedModel& model, const std::set<Pair>& used);

    const Parameters& parameters_;
    std::map<std::string, std::map<std::string, Cell>> conditions_;  // Each by target.
    std::map<std::size_t, std::string> slots_;                       // By unknown.
    std::map<std::string, Target> targets_;
};

}  // namespace odec::fit::petab
