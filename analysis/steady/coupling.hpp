// How many states act on one another, as far as the form of the equations shows. It costs no Jacobian.
#pragma once

#include <cstddef>

#include "compiler/symbolic/graph.hpp"

namespace odec::equilibria {

struct Coupling {
    std::size_t largest_group = 0;  ///< Of states that each act on all the others, if only indirectly.
    double entries = 0;             ///< The Jacobian has at most so many.
};

/// Only the first `counted` states count in a group. The others are unknowns, which have no eigenvalues.
Coupling coupling_of(compiler::Graph& graph, const compiler::Nodes& rates, std::size_t counted);

}  // namespace odec::equilibria
