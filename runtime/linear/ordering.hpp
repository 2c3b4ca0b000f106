// Bands and borders of a pattern.
#pragma once

#include <vector>

#include "runtime/contract/kernel.hpp"

namespace odec::runtime {

/// Calls visit(row, column, place of the entry).
template <class Visit>
void for_entries(const Pattern& pattern, Visit visit) {
    for (int row = 0; row < static_cast<int>(pattern.size()); ++row) {
        for (int at = pattern.row_starts[row]; at < pattern.row_starts[row + 1]; ++at)
            visit(row, pattern.columns[at], at);
    }
}

/// A numbering of the unknowns: order[k] comes k-th, and no entry is more than `half_width` from the diagonal.
struct Band {
    std::vector<int> order;
    std::size_t half_width = 0;
};

Band narrowest_band(const Pattern& pattern);

/// The few unknowns that are linked to a large fraction of all, and so would spoil any band or grid.
std::vector<int> find_border(const Pattern& pattern);
/// Of the same size, with the rows and columns of the border empty.
Pattern without(const Pattern& pattern, const std::vector<int>& border);

}  // namespace odec::runtime
