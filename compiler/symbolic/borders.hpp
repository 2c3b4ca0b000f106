// A Jacobian in which shared sums are unknowns of their own, so that they border it and do not fill it.
#pragma once

#include "compiler/symbolic/derivatives.hpp"

namespace odec::compiler {

/// Like jacobian(), but each term that reads many states and is used by many roots has a column, numbered from `states`
/// on, and a row after those of the roots. That row is its gradient, by the states and the terms before it.
SymbolicMatrix bordered_jacobian(
    Graph& graph, std::span<const NodeId> roots, std::size_t states,
    const std::function<SymbolicMatrix(Graph&, std::span<const NodeId>)>& differentiate = jacobian);

}  // namespace odec::compiler
