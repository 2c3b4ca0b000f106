// What parts one branch of an unknown from the next, though Newton's method could step over it unawares.
#pragma once

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

struct Barriers {
    /// First the divisors, which must keep their signs, and are 0 while they are not in use. Then the angles, which
    /// must not skip a period.
    Nodes values;
    std::size_t divisors = 0;
    std::vector<int> blocks;  ///< The last whose unknowns each value reads.
};

/// The unknowns are the states from `first` on.
Barriers find_barriers(Graph& graph, const Nodes& constraints, std::size_t first, const std::vector<int>& block_of);

}  // namespace odec::compiler
