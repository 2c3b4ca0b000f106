#include "runtime/linear/ordering.hpp"

#include <algorithm>
#include <cstdlib>
#include <numeric>

namespace odec::runtime {
namespace {

/// The pattern of A + Aᵀ. An entry may appear twice.
Pattern symmetrised(const Pattern& pattern) {
    Pattern both{std::vector<int>(pattern.size() + 2), std::vector<int>(2 * pattern.columns.size())};
    for_entries(pattern, [&](int row, int column, int) {
        ++both.row_starts[row + 2];
        ++both.row_starts[column + 2];
    });
    std::partial_sum(both.row_starts.begin(), both.row_starts.end(), both.row_starts.begin());
    for_entries(pattern, [&](int row, int column, int) {
        both.columns[both.row_starts[row + 1]++] = column;
        both.columns[both.row_starts[column + 1]++] = row;
    });
    both.row_starts.pop_back();
    return both;
}

/// Cuthill and McKee's order: breadth first from a far end of each connected part, least connected first.
std::vector<int> breadth_first_order(const Pattern& links) {
    std::vector<int> order;
    std::vector<bool> seen(links.size());
    const auto degree = [&](int i) { return std::pair(links.row_starts[i + 1] - links.row_starts[i], i); };
    const auto spread_from = [&](int seed) {
        seen[seed] = true;
        order.push_back(seed);
        for (std::size_t next = order.size() - 1; next < order.size(); ++next) {
            const auto known = static_cast<std::ptrdiff_t>(order.size());
            for (int at = links.row_starts[order[next]]; at < links.row_starts[order[next] + 1]; ++at) {
                if (!seen[links.columns[at]]) order.push_back(links.columns[at]);
                seen[links.columns[at]] = true;
            }
            std::ranges::sort(order.begin() + known, order.end(), {}, degree);
        }
    };
    for (int seed = 0; seed < static_cast<int>(links.size()); ++seed) {
        if (seen[seed]) continue;
        const std::size_t first = order.size();
        spread_from(seed);
        const int far_end = order.back();
        for (; order.size() > first; order.pop_back()) seen[order.back()] = false;
        spread_from(far_end);
    }
    return order;
}

Band band_of(const Pattern& pattern, std::vector<int> order) {
    std::vector<int> place(order.size());
    for (std::size_t k = 0; k < order.size(); ++k) place[order[k]] = static_cast<int>(k);
    int width = 0;
    for_entries(pattern,
                [&](int row, int column, int) { width = std::max(width, std::abs(place[row] - place[column])); });
    return {std::move(order), static_cast<std::size_t>(width)};
}

}  // namespace

Band narrowest_band(const Pattern& pattern) {
    std::vector<int> as_written(pattern.size());
    std::iota(as_written.begin(), as_written.end(), 0);
    Band natural = band_of(pattern, std::move(as_written));
    if (natural.half_width <= 1) return natural;
    Band reordered = band_of(pattern, breadth_first_order(symmetrised(pattern)));
    return std::move(reordered.half_width < natural.half_width ? reordered : natural);
}

std::vector<int> find_border(const Pattern& pattern) {
    // A border is kept as dense rows and columns, which must not be mostly zeros.
    constexpr std::size_t sparsest = 4;
    constexpr std::size_t least_links = 32;
    constexpr std::size_t least_core_multiple = 8;
    std::vector<std::size_t> links(pattern.size());
    for_entries(pattern, [&](int row, int column, int) {
        ++links[row];
        ++links[column];
    });
    std::vector<int> border;
    for (std::size_t i = 0; i < links.size(); ++i) {
        if (links[i] >= least_links && sparsest * links[i] >= links.size()) border.push_back(static_cast<int>(i));
    }
    if (least_core_multiple * border.size() > links.size()) border.clear();
    return border;
}

Pattern without(const Pattern& pattern, const std::vector<int>& border) {
    std::vector<bool> is_border(pattern.size());
    for (const int i : border) is_border[i] = true;
    Pattern core{std::vector<int>(pattern.size() + 1), {}};
    for_entries(pattern, [&](int row, int column, int) {
        if (is_border[row] || is_border[column]) return;
        core.columns.push_back(column);
        ++core.row_starts[row + 1];
    });
    std::partial_sum(core.row_starts.begin(), core.row_starts.end(), core.row_starts.begin());
    return core;
}

}  // namespace odec::runtime
