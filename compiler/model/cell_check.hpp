// From a syntax tree to a model whose indexed statements stay loops.
#pragma once

#include "compiler/model/cells.hpp"
#include "compiler/syntax/tree.hpp"

namespace odec::compiler {

struct LoopedModel {
    CheckedModel outline;  ///< All but the states and the outputs. Its graph holds the nodes of the groups.
    CellModel cells;
};

/// Nothing if the model is small, has an error, or has anything that loops do not serve. check() then decides on it.
/// CellModel::write_out is left to the caller, who owns the tree.
std::optional<LoopedModel> check_as_loops(const syntax::SyntaxTree& tree, const CompileOptions& options,
                                          const Source& source);

}  // namespace odec::compiler
