#include "analysis/steady/dependence.hpp"

#include <algorithm>
#include <set>

#include "runtime/support/interrupt.hpp"

namespace odec::equilibria {
namespace {

/// The multiples of earlier pivots' rows that were taken from a row.
using Multiples = std::vector<std::pair<int, Wide>>;

struct Pivot {
    int row;
    int column;
    WideRow entries;
    Multiples taken;
};

class Elimination {
public:
    explicit Elimination(const std::vector<WideRow>& rows) : rows_(rows) {
        for (const WideRow& row : rows) {
            if (!row.empty()) largest_.resize(std::max<std::size_t>(largest_.size(), row.rbegin()->first + 1));
            for (const auto& [column, entry] : row) largest_[column] = std::max(largest_[column], entry.size);
        }
        pivot_of_.assign(largest_.size(), -1);
    }

    std::optional<Dependence> add(int index) {
        WideRow row = rows_[index];
        Multiples taken = reduce(row);
        const int column = choose_pivot(row, index);
        if (column < 0) return combination(index, taken);
        pivot_of_[column] = static_cast<int>(pivots_.size());
        pivots_.push_back({index, column, std::move(row), std::move(taken)});
        return std::nullopt;
    }

private:
    Multiples reduce(WideRow& row) const {
        std::set<int> due;
        const auto note = [&](int column) {
            if (pivot_of_[column] >= 0) due.insert(pivot_of_[column]);
        };
        for (const auto& [column, entry] : row) note(column);
        Multiples taken;
        for (const int k : due) {  // Only later pivots are added meanwhile.
            const Pivot& pivot = pivots_[k];
            const WideSum lead = row.extract(pivot.column).mapped();
            if (lead.vanishes()) continue;
            const Wide factor = lead.value / pivot.entries.at(pivot.column).value;
            for (const auto& [column, entry] : pivot.entries) {
                if (column == pivot.column) continue;
                const auto [place, is_new] = row.try_emplace(column);
                place->second.add(-factor, entry);
                if (is_new) note(column);
            }
            taken.emplace_back(k, factor);
        }
        return taken;
    }

    /// One that is large for its column, and has lost few digits. −1 if the row has vanished.
    [[nodiscard]] int choose_pivot(const WideRow& row, int preferred) const {
        int best = -1;
        double best_score = 0;
        for (const auto& [column, entry] : row) {
            if (entry.vanishes()) continue;
            const double score = entry.magnitude() / largest_[column] * (entry.magnitude() / entry.size) *
                                 (column == preferred ? 100 : 1);
            if (best >= 0 && score <= best_score) continue;
            best = column;
            best_score = score;
        }
        return best;
    }

    /// Nothing if it fails to hold for the rows as they were given.
    [[nodiscard]] std::optional<Dependence> combination(int index, const Multiples& taken) const {
        constexpr double slack = 4;
        Dependence found{index, {}};
        WideRow sum;
        std::map<int, WideSum, std::greater<>> owed;
        const auto include = [&](int row, Wide weight, const Multiples& parts) {
            found.weights.emplace_back(row, static_cast<double>(weight));
            for (const auto& [column, entry] : rows_[row]) sum[column].add(weight, entry);
            for (const auto& [k, factor] : parts) owed[k].add(-weight, {factor, std::abs(static_cast<double>(factor))});
        };
        include(index, 1, taken);
        for (const auto& [k, weight] : owed) {  // Only earlier pivots are added meanwhile.
            if (!weight.vanishes()) include(pivots_[k].row, weight.value, pivots_[k].taken);
        }
        const bool holds = std::ranges::all_of(sum, [](const auto& entry) { return entry.second.vanishes(slack); });
        return holds ? std::optional(std::move(found)) : std::nullopt;
    }

    const std::vector<WideRow>& rows_;
    std::vector<double> largest_;  // In each column.
    std::vector<int> pivot_of_;
    std::vector<Pivot> pivots_;
};

}  // namespace

std::vector<Dependence> find_dependences(const std::vector<WideRow>& rows, const std::vector<int>& order) {
    Elimination elimination(rows);
    std::vector<Dependence> found;
    for (const int row : order) {
        poll_interrupt();
        if (auto dependence = elimination.add(row)) found.push_back(std::move(*dependence));
    }
    return found;
}

void pivot_on_largest(std::vector<Dependence>& dependences, const Vector& sizes) {
    const auto term = [&](const auto& weight) { return std::abs(weight.second) * (sizes[weight.first] + 1e-200); };
    for (Dependence& pivot : dependences) {
        const auto [row, lead] = *std::ranges::max_element(pivot.weights, {}, term);
        pivot.row = row;
        for (auto& weight : pivot.weights) weight.second /= lead;
        for (Dependence& other : dependences) {
            const auto shared = std::ranges::find(other.weights, pivot.row, &std::pair<int, double>::first);
            if (&other == &pivot || shared == other.weights.end()) continue;
            WideRow sum;
            for (const auto& [i, weight] : other.weights) sum[i].add(weight, {1, 1});
            for (const auto& [i, weight] : pivot.weights) sum[i].add(-shared->second * weight, {1, 1});
            other.weights.clear();
            for (const auto& [i, weight] : sum) {
                if (!weight.vanishes()) other.weights.emplace_back(i, static_cast<double>(weight.value));
            }
            if (other.weights.empty()) other.weights.emplace_back(other.row, undefined);
        }
    }
}

}  // namespace odec::equilibria
