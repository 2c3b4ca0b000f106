#include "runtime/linear/solver.hpp"

#include <algorithm>
#include <cstdlib>
#include <numeric>

namespace odec::runtime {
namespace {

/// The pattern of A + Aᵀ. An entry may appear twice.
Pattern symmetrised(const Pattern& pattern) {
    Pattern both{std::vector<int>(pattern.size() + 2), std::vector<int>(2 * pattern.columns.size())};
    const auto for_entries = [&](auto visit) {
        for (int row = 0; row < static_cast<int>(pattern.size()); ++row) {
            for (int at = pattern.row_starts[row]; at < pattern.row_starts[row + 1]; ++at) {
                visit(row, pattern.columns[at]);
                visit(pattern.columns[at], row);
            }
        }
    };
    for_entries([&](int row, int) { ++both.row_starts[row + 2]; });
    std::partial_sum(both.row_starts.begin(), both.row_starts.end(), both.row_starts.begin());
    for_entries([&](int row, int column) { both.columns[both.row_starts[row + 1]++] = column; });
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
    for (std::size_t row = 0; row < pattern.size(); ++row) {
        for (int at = pattern.row_starts[row]; at < pattern.row_starts[row + 1]; ++at) {
            width = std::max(width, std::abs(place[row] - place[pattern.columns[at]]));
        }
    }
    return {std::move(order), static_cast<std::size_t>(width)};
}

}  // namespace

Band narrowest_band(const Pattern& pattern) {
    std::vector<int> as_written(pattern.size());
    std::iota(as_written.begin(), as_written.end(), 0);
    Band natural = band_of(pattern, std::move(as_written));
    Band reordered = band_of(pattern, breadth_first_order(symmetrised(pattern)));
    return std::move(reordered.half_width < natural.half_width ? reordered : natural);
}

std::unique_ptr<LinearSolver> make_linear_solver(const Pattern& pattern) {
    constexpr std::size_t max_half_width = 64;
    constexpr std::size_t max_plainly_dense = 80;
    const std::size_t n = pattern.size();
    Band band = narrowest_band(pattern);
    if (band.half_width <= std::min(max_half_width, std::max<std::size_t>(n / 3, 4))) {
        return make_band_solver(pattern, std::move(band));
    }
    const bool is_dense = n <= max_plainly_dense || 10 * pattern.columns.size() > n * n;
    return is_dense ? make_dense_solver(pattern) : make_sparse_solver(pattern);
}

}  // namespace odec::runtime
