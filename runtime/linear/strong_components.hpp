// The strongly connected components of a graph.
#pragma once

#include <vector>

namespace odec::equilibria {

struct Groups {
    std::vector<int> of_node;
    std::vector<int> place_in_group;
    std::vector<int> sizes;
};

/// Node k leads to `ends[starts[k]]` and the rest before `ends[starts[k + 1]]`.
Groups strong_components(std::vector<int> starts, std::vector<int> ends);

}  // namespace odec::equilibria
