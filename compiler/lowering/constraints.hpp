// Prepares constraints of index 1. Small linear ones become formulas for the unknowns. The others stay as they stand,
// in the last rows of the rates, for the runtime to solve.
#pragma once

#include "compiler/lowering/barriers.hpp"
#include "compiler/lowering/switches.hpp"
#include "compiler/model/constraints.hpp"

namespace odec::compiler {

/// Where that is sound and cheap, gives a formula for each unknown and puts it in the unknown's place throughout the
/// model. The unknowns then keep their guesses for ever. Otherwise it changes nothing, and gives nothing.
Nodes eliminate_unknowns(CheckedModel& model);

struct Constraints {
    std::size_t count = 0;
    ConstraintStructure structure;
    std::vector<double> starting_entries;  ///< Of its matrix.
    std::vector<int> level_starts;         ///< The runtime's blocks, level by level: see runtime::ConstraintsLayout.
    std::vector<std::vector<int>> blocks;
    Barriers barriers;
    Nodes invariants;
};

/// The rates of `switched` end with the constraints and then the invariants, which are taken off. Each constraint is
/// moved to the row of an unknown that it determines.
Constraints separate_constraints(CheckedModel& model, Switched& switched);

/// Replaces the constraints by the rates that keep them, for the methods that are built on derivatives of f.
Nodes differentiate_constraints(Graph& graph, const Constraints& constraints, const Nodes& rates);

}  // namespace odec::compiler
