// The structure of a model's constraints: which unknowns must be solved for together, and in what order.
#pragma once

#include "compiler/symbolic/derivatives.hpp"

namespace odec::compiler {

struct ConstraintStructure {
    /// Rows and columns of the matrix, in pairs whose entry is not 0. A block reads no unknown of a later one.
    struct Block {
        std::vector<int> constraints, unknowns;
    };

    SymbolicMatrix by_unknowns;
    std::vector<Block> blocks;
    /// If the index is above 1: the constraints for which no unknown is left, and as many unknowns that none
    /// determines. Both ascend, and there are then no blocks.
    std::vector<std::size_t> surplus, undetermined;
};

/// The unknowns are as many states, from `first` on.
ConstraintStructure analyse_constraints(Graph& graph, const Nodes& constraints, std::size_t first);

/// For each node that the roots reach, by its id: the highest label of an unknown that it reads, or else −1.
/// Without labels, each has 0.
std::vector<int> unknowns_read(Graph& graph, const Nodes& roots, std::size_t first, std::span<const int> labels = {});

}  // namespace odec::compiler
