// The local maxima of one column in a sequence of rows, such as the iterates of a map.
#pragma once

#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

namespace odec::detail {

class SequencePeaks {
public:
    explicit SequencePeaks(std::size_t column) : column_(column) {}

    /// The earlier row that this one shows to have been a peak, until the next call; otherwise nothing. Of a level top
    /// that is the first row.
    std::span<const double> add(std::span<const double> row) {
        // Of the value. An orbit at rest may wander by a few roundings.
        constexpr double least_change = 1e-13;
        const double change = last_.empty() ? 0 : row[column_] - last_[column_];
        if (!last_.empty() && std::abs(change) <= least_change * std::abs(row[column_])) return {};
        const bool has_turned = has_risen_ && change < 0;
        has_risen_ = change > 0;
        before_.swap(last_);
        last_.assign(row.begin(), row.end());
        return has_turned ? before_ : std::span<const double>();
    }

private:
    std::size_t column_;
    std::vector<double> last_, before_;
    bool has_risen_ = false;
};

}  // namespace odec::detail
