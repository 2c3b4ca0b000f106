// A formula in the model's language, on the graph of a model that is already checked.
#pragma once

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// `meaning_of` is given each name, spelt as a column is, and may give no_node for `t` and `pi`. Throws odec::Error
/// with no place.
NodeId parse_formula(const std::string& text, Graph& graph,
                     const std::function<NodeId(const std::string& name)>& meaning_of);

}  // namespace odec::compiler
