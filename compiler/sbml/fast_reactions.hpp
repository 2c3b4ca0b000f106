// Each fast reaction is held at equilibrium by an unknown: how far it has run.
#pragma once

#include <map>

#include "compiler/model/start.hpp"
#include "compiler/sbml/symbols.hpp"

namespace odec::compiler::sbml {

/// A reaction whose stoichiometry is a sum of others' has no extent of its own, and its rate adds to theirs.
struct Dependence {
    const Symbol* reaction;
    std::vector<std::pair<const Symbol*, double>> parts;
};

std::vector<Dependence> find_dependent_fast_reactions(const Symbols& symbols);

/// Newton's method finds the equilibrium that a reaction heads for only from where the reaction slows down. If
/// `may_move`, this moves the extent's guess there. False if it is not there in the end.
bool start_where_it_slows(CheckedModel& model, Start& start, std::size_t extent, bool may_move);

}  // namespace odec::compiler::sbml
