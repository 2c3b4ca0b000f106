// The strongly connected components of a graph: the groups of unknowns that all act on one another.
#pragma once

#include "runtime/contract/kernel.hpp"

namespace odec::runtime {

struct StrongComponents {
    std::vector<int> group_of, place_in_group;
    std::vector<int> sizes;
};

/// Each row of the pattern leads to its columns.
StrongComponents strong_components(const Pattern& links);

}  // namespace odec::runtime
