#include "runtime/linear/aggregation.hpp"

#include <numeric>
#include <utility>

#include "runtime/support/interrupt.hpp"

namespace odec::runtime {
namespace {

// A link is strong if it has this fraction of the largest in its row.
constexpr double strong_fraction = 0.25;
// A link must be so much stronger to be preferred to an earlier one, which keeps the groups of an even grid regular.
constexpr double clear_gain = 1.1;
// With more strong links than a plane grid has, groups of eight serve better than groups of four.
constexpr double plane_links = 4.5;
// The coarsest matrix is stored whole, which makes its LU exact.
constexpr int max_whole_size = 24;
// A regular grid would have 2, but what overshoots on an irregular one compounds from level to level.
constexpr double max_distance = 1.7;

/// The part of a link that goes both ways. Convection and most reactions have none.
double diffusion(const SparseMatrix& a, int entry, int mirror) {
    return mirror < 0 ? 0 : std::max(std::min(-a.values[entry], -a.values[mirror]), 0.0);
}

struct Groups {
    std::vector<int> of;
    int count = 0;
    std::size_t strong_links = 0;
};

/// Each unknown takes the free one to which it is most strongly linked.
Groups pair_up(const SparseMatrix& a, bool drops_unlinked) {
    const auto n = static_cast<int>(a.size());
    Vector strengths(a.columns.size());
    Vector least(a.size());
    for_entries(a, [&](int row, int column, int at) {
        if (row != column) strengths[at] = diffusion(a, at, a.find(column, row));
        least[row] = std::max(least[row], strong_fraction * strengths[at]);
    });
    Groups groups{std::vector<int>(a.size(), -1)};
    for (int i = 0; i < n; ++i) {
        int partner = i;
        double best = 0;
        for (int at = a.row_starts[i]; at < a.row_starts[i + 1]; ++at) {
            const int j = a.columns[at];
            if (strengths[at] <= std::max(least[i], least[j])) continue;
            ++groups.strong_links;
            if (groups.of[j] >= 0 || strengths[at] <= clear_gain * best) continue;
            partner = j;
            best = strengths[at];
        }
        if (groups.of[i] < 0 && (least[i] > 0 || !drops_unlinked)) groups.of[i] = groups.of[partner] = groups.count++;
    }
    return groups;
}

Pattern pattern_between(const SparseMatrix& a, const std::vector<int>& group, int count) {
    std::vector<int> starts(count + 3);
    for (const int g : group) ++starts[g + 3];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<int> members(group.size());
    for (std::size_t i = 0; i < group.size(); ++i) members[starts[group[i] + 2]++] = static_cast<int>(i);

    Pattern pattern;
    std::vector<int> last_row(count, -1);
    for (int row = 0; row < count; ++row) {
        const auto add = [&](int column) {
            if (column >= 0 && std::exchange(last_row[column], row) != row) pattern.columns.push_back(column);
        };
        for (int k = starts[row + 1]; k < starts[row + 2]; ++k) {
            for (int at = a.row_starts[members[k]]; at < a.row_starts[members[k] + 1]; ++at) add(group[a.columns[at]]);
        }
        for (int column = 0; count <= max_whole_size && column < count; ++column) add(column);
        std::sort(pattern.columns.begin() + pattern.row_starts.back(), pattern.columns.end());
        pattern.row_starts.push_back(static_cast<int>(pattern.columns.size()));
    }
    return pattern;
}

std::vector<int> places_in_sum(const SparseMatrix& fine, const std::vector<int>& group, const SparseMatrix& coarse) {
    std::vector<int> places(fine.columns.size(), -1);
    for_entries(fine, [&](int row, int column, int at) {
        if (group[row] >= 0 && group[column] >= 0) places[at] = coarse.find(group[row], group[column]);
    });
    return places;
}

void sum_entries(const SparseMatrix& fine, const std::vector<int>& places, SparseMatrix& coarse) {
    std::ranges::fill(coarse.values, 0.0);
    for (std::size_t at = 0; at < places.size(); ++at) {
        if (places[at] >= 0) coarse.values[places[at]] += fine.values[at];
    }
}

}  // namespace

Aggregation::Aggregation(const SparseMatrix& fine) {
    Groups groups = pair_up(fine, true);
    group = groups.of;
    const auto linked = static_cast<double>(group.size() - std::ranges::count(group, -1));
    const int passes = static_cast<double>(groups.strong_links) > plane_links * linked ? 3 : 2;
    for (int pass = 1; pass < passes; ++pass) {
        poll_interrupt();
        const SparseMatrix& last = pass == 1 ? fine : coarse;
        SparseMatrix next(pattern_between(last, groups.of, groups.count));
        sum_entries(last, places_in_sum(last, groups.of, next), next);
        coarse = std::move(next);
        groups = pair_up(coarse, false);
        for (int& g : group) g = g < 0 ? g : groups.of[g];
    }
    coarse = SparseMatrix(pattern_between(fine, group, groups.count));
    places_ = places_in_sum(fine, group, coarse);
    find_faces();
}

/// A sum of the links between two groups is the flow between neighbours, but their centres are further apart: by
/// their volume over the area of their contact.
void Aggregation::find_faces() {
    Vector volumes(coarse.size());
    Vector areas(coarse.columns.size());
    for (const int g : group) {
        if (g >= 0) ++volumes[g];
    }
    for (const int place : places_) {
        if (place >= 0) ++areas[place];
    }
    for_entries(coarse, [&](int row, int column, int at) {
        const int mirror = row < column && areas[at] > 0 ? coarse.find(column, row) : -1;
        if (mirror < 0) return;
        const double distance = std::min((volumes[row] + volumes[column]) / (2 * areas[at]), max_distance);
        if (distance > 1)
            faces_.push_back({at, mirror, coarse.diagonal[row], coarse.diagonal[column], 1 - 1 / distance});
    });
}

void Aggregation::coarsen(const SparseMatrix& fine) {
    sum_entries(fine, places_, coarse);
    for (const Face& face : faces_) {
        const double excess = face.excess * diffusion(coarse, face.entry, face.mirror);
        coarse.values[face.entry] += excess;
        coarse.values[face.mirror] += excess;
        coarse.values[face.own] -= excess;
        coarse.values[face.other] -= excess;
    }
}

}  // namespace odec::runtime
