// The structure of a model's constraints: which unknowns must be solved for together, and in what order.
#pragma once

#include "compiler/symbolic/derivatives.hpp"

namespace odec::compiler {

struct ConstraintStructure {
    /// Rows and columns of the matrix. A block reads no unknown of a later one.
    struct Block {
        std::vector<int> constraints, unknowns;
    };

    SymbolicMatrix by_unknowns;
    std::vector<Block> blocks;
    /// If the index is above 1: a constraint for which no unknown is left, and an unknown that none determines.
    std::optional<std::pair<std::size_t, std::size_t>> unmatched;
};

/// The unknowns are as many states, from `first` on.
ConstraintStructure analyse_constraints(Graph& graph, const Nodes& constraints, std::size_t first);

}  // namespace odec::compiler
