// Gaussian elimination on a matrix of expressions, as expressions.
#pragma once

#include "compiler/model/constraints.hpp"

namespace odec::compiler {

/// Solves with the constraints' Jacobian, block by block. A small block chooses its pivots anew
/// at each evaluation. A larger one keeps those that suit `values`, which has a number for each entry.
Nodes solve_blocks(Graph& graph, const ConstraintStructure& structure, const std::vector<double>& values,
                   const Nodes& right);

}  // namespace odec::compiler
