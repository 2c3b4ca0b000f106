// The Jacobian of a model whose statements stay loops. Each group is differentiated once.
#pragma once

#include "compiler/model/cells.hpp"
#include "compiler/steps/dynamics.hpp"

namespace odec::compiler {

/// Each sum that has terms gets a column and a row after those of the states, as in bordered_jacobian(). The solver's
/// Jacobian leaves out the columns of states that never change.
Blueprint cell_jacobian(Graph& graph, const std::shared_ptr<const CellModel>& model, const CellSystem& rates,
                        bool is_for_solver);

}  // namespace odec::compiler
