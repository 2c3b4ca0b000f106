#include "analysis/steady/groups.hpp"

#include <btf.h>

namespace odec::equilibria {

Groups strong_components(std::vector<int> starts, std::vector<int> ends) {
    const std::size_t n = starts.size() - 1;
    std::vector<int> order(n);
    std::vector<int> bounds(n + 1);
    std::vector<int> work(4 * n);
    const int count = btf_strongcomp(static_cast<int>(n), starts.data(), ends.data(), nullptr, order.data(),
                                     bounds.data(), work.data());
    Groups groups{std::vector<int>(n), std::vector<int>(n), std::vector<int>(count)};
    for (int k = 0; k < count; ++k) {
        for (int at = bounds[k]; at < bounds[k + 1]; ++at) {
            groups.of_node[order[at]] = k;
            groups.place_in_group[order[at]] = groups.sizes[k]++;
        }
    }
    return groups;
}

}  // namespace odec::equilibria
