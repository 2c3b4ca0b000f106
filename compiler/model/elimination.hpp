// Gaussian elimination on a matrix of expressions, as expressions.
#pragma once

#include "compiler/model/constraints.hpp"

namespace odec::compiler {

/// Choosing pivots as it goes makes a block dense, so only one of up to this size does so.
inline constexpr std::size_t max_pivoting_size = 10;

/// Solves with the constraints' Jacobian, block by block. A small block chooses its pivots anew
/// at each evaluation. A larger one keeps those that suit `values`, which has a number for each entry.
Nodes solve_blocks(Graph& graph, const ConstraintStructure& structure, const std::vector<double>& values,
                   const Nodes& right);

/// `rates` end with the constraints. This replaces them by the rates of the unknowns that keep them met.
Nodes with_rates_of_unknowns(Graph& graph, const ConstraintStructure& structure, const std::vector<double>& values,
                             Nodes rates);

}  // namespace odec::compiler
