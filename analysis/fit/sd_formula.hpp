// A formula for a standard deviation, in the model's language, on the graph of a model that is already checked.
#pragma once

#include "compiler/symbolic/graph.hpp"

namespace odec::fit {

/// `meaning_of` is given each name, spelt as a column is, and may give no_node for `t` and `pi`. Throws odec::Error
/// with no place.
compiler::NodeId sd_formula(const std::string& text, compiler::Graph& graph,
                            const std::function<compiler::NodeId(const std::string& name)>& meaning_of);

}  // namespace odec::fit
