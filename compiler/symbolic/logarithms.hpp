// The limit of z·log(z) at 0, as in an entropy or in Gompertz's law. It has no series, unlike a 0/0.
#pragma once

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// Where a factor of a product vanishes with the argument of a logarithm in another, that logarithm sees 1
/// in place of 0. The product is then 0 there, and as it was elsewhere.
Nodes tame_logarithms(Graph& graph, std::span<const NodeId> roots);

}  // namespace odec::compiler
