// Forms of rate that need more care than error control gives them.
#pragma once

#include <span>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// The states whose rate is the state times a factor that varies and may be positive, as for a population. However
/// small such a state gets, it can come back, and its relative error with it.
std::vector<std::size_t> find_populations(const Graph& graph, std::span<const NodeId> rates);

/// Laws such as s/(K + s), which are flat on both sides of a pole just below s = 0.
struct Saturations {
    std::vector<std::size_t> states;
    Nodes divisors;  ///< One for each state.
};

Saturations find_saturations(Graph& graph, std::span<const NodeId> rates);

}  // namespace odec::compiler
