#include "runtime/linear/ordering.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <cstdlib>
#include <numeric>

#include "runtime/support/interrupt.hpp"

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
    const std::vector<int> place = places_in(order);
    int width = 0;
    for_entries(pattern,
                [&](int row, int column, int) { width = std::max(width, std::abs(place[row] - place[column])); });
    return {std::move(order), static_cast<std::size_t>(width)};
}

/// Calls visit(row, column) for each entry of L below the diagonal, row after row, while it returns true. A row's
/// entries are the paths from those of the matrix up the elimination tree (Liu, 1986).
template <class Visit>
bool for_fill(const Pattern& pattern, const std::vector<int>& order, Visit visit) {
    const Pattern links = symmetrised(pattern);
    const std::vector<int> place = places_in(order);
    std::vector<int> parent(order.size(), -1);
    std::vector<int> last_row(order.size(), -1);
    for (int row = 0; row < static_cast<int>(order.size()); ++row) {
        poll_interrupt();
        for (int at = links.row_starts[order[row]]; at < links.row_starts[order[row] + 1]; ++at) {
            for (int column = place[links.columns[at]]; column < row && last_row[column] != row;
                 column = parent[column]) {
                last_row[column] = row;
                if (parent[column] < 0) parent[column] = row;
                if (!visit(row, column)) return false;
            }
        }
    }
    return true;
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

std::vector<int> fill_reducing_order(const Pattern& pattern) {
    const auto n = static_cast<int>(pattern.size());
    const Pattern links = symmetrised(pattern);
    Eigen::SparseMatrix<float> matrix(n, n);
    matrix.reserve(std::ssize(links.columns) + n);
    std::vector<int> column;
    for (int j = 0; j < n; ++j) {
        column.assign(links.columns.begin() + links.row_starts[j], links.columns.begin() + links.row_starts[j + 1]);
        // Eigen takes an unknown with no diagonal entry for a dense one.
        column.push_back(j);
        std::ranges::sort(column);
        column.erase(std::ranges::unique(column).begin(), column.end());
        matrix.startVec(j);
        for (const int i : column) matrix.insertBack(i, j) = 1;
    }
    matrix.finalize();
    Eigen::AMDOrdering<int>::PermutationType order;
    Eigen::AMDOrdering<int>()(matrix.selfadjointView<Eigen::Lower>(), order);
    return {order.indices().data(), order.indices().data() + n};
}

std::optional<Fill> count_fill(const Pattern& pattern, const std::vector<int>& order, double most_entries) {
    std::vector<int> below(order.size());
    auto entries = static_cast<std::int64_t>(order.size());
    const auto most = static_cast<std::int64_t>(most_entries);
    const bool fits = for_fill(pattern, order, [&](int, int column) {
        ++below[column];
        return (entries += 2) <= most;
    });
    if (!fits) return std::nullopt;
    Fill fill{.entries = static_cast<double>(entries)};
    for (const double count : below) fill.products += count * count;
    return fill;
}

Pattern filled_pattern(const Pattern& pattern, const std::vector<int>& order) {
    const auto n = static_cast<int>(order.size());
    Pattern filled{std::vector<int>(order.size() + 2, 1), {}};
    filled.row_starts[0] = filled.row_starts[1] = 0;
    for_fill(pattern, order, [&](int row, int column) {
        ++filled.row_starts[row + 2];
        ++filled.row_starts[column + 2];
        return true;
    });
    std::partial_sum(filled.row_starts.begin(), filled.row_starts.end(), filled.row_starts.begin());
    filled.columns.resize(filled.row_starts.back());
    const auto add = [&](int row, int column) { filled.columns[filled.row_starts[row + 1]++] = column; };
    for (int k = 0; k < n; ++k) add(k, k);
    for_fill(pattern, order, [&](int first, int second) {
        add(first, second);
        add(second, first);
        return true;
    });
    filled.row_starts.pop_back();
    for (int k = 0; k < n; ++k) {
        poll_interrupt();
        std::sort(filled.columns.begin() + filled.row_starts[k], filled.columns.begin() + filled.row_starts[k + 1]);
    }
    return filled;
}

std::vector<int> places_in(const std::vector<int>& order) {
    std::vector<int> place(order.size());
    for (std::size_t k = 0; k < order.size(); ++k) place[order[k]] = static_cast<int>(k);
    return place;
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
