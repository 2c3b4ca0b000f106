#include "runtime/linear/strong_components.hpp"

#include <btf.h>

namespace odec::runtime {

StrongComponents strong_components(const Pattern& links) {
    const std::size_t n = links.size();
    std::vector<int> order(n);
    std::vector<int> bounds(n + 1);
    std::vector<int> work(4 * n);
    // It only reads the pattern, but does not say so.
    const int count =
        btf_strongcomp(static_cast<int>(n), const_cast<int*>(links.row_starts.data()),
                       const_cast<int*>(links.columns.data()), nullptr, order.data(), bounds.data(), work.data());
    StrongComponents groups{std::vector<int>(n), std::vector<int>(n), std::vector<int>(count)};
    for (int k = 0; k < count; ++k) {
        for (int at = bounds[k]; at < bounds[k + 1]; ++at) {
            groups.group_of[order[at]] = k;
            groups.place_in_group[order[at]] = groups.sizes[k]++;
        }
    }
    return groups;
}

}  // namespace odec::runtime
