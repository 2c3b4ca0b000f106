#include "analysis/lab/plot/strip.hpp"

#include <algorithm>
#include <cmath>

namespace odec::lab {
namespace {

// About the pixels of a panel. The columns number between half of this and all of it.
constexpr std::size_t max_columns = 900;
constexpr std::size_t max_rows = 400;

constexpr Range blank{HUGE_VAL, -HUGE_VAL};

bool is_blank(Range cell) { return cell.low > cell.high; }

Range joined(Range a, Range b) { return {std::min(a.low, b.low), std::max(a.high, b.high)}; }

}  // namespace

Strip::Strip(const Figure& figure, Range places, std::size_t count)
    : time_(figure.x), colour_(figure.z), places_(places), rows_(std::min(count, max_rows)), between_(count) {
    for (std::size_t i = 0; i < count; ++i) row_of_.push_back(i * rows_ / count);
    if (count == rows_) return;
    // A row of several places is centred farther in.
    const double spacing = (places.high - places.low) / static_cast<double>(count - 1);
    const double inset = spacing * (static_cast<double>(count) / static_cast<double>(rows_) - 1) / 2;
    places_ = {places.low + inset, places.high - inset};
}

void Strip::include(std::size_t column, std::span<const double> values) {
    cells_.resize(std::max(cells_.size(), (column + 1) * rows_), blank);
    for (std::size_t i = 0; i < values.size(); ++i) {
        Range& cell = cells_[column * rows_ + row_of_[i]];
        if (shows(colour_, values[i])) cell = joined(cell, {values[i], values[i]});
    }
}

/// Merges pairs of columns until there is room for one that far from the first.
void Strip::reach(double distance) {
    if (width_ == 0) width_ = distance / (0.75 * max_columns);
    for (; width_ > 0 && distance / width_ >= max_columns; width_ *= 2) {
        const std::size_t columns = (cells_.size() / rows_ + 1) / 2;
        cells_.resize(2 * columns * rows_, blank);
        for (std::size_t i = 0; i < columns * rows_; ++i) {
            const std::size_t left = i + i / rows_ * rows_;
            cells_[i] = joined(cells_[left], cells_[left + rows_]);
        }
        cells_.resize(columns * rows_);
    }
}

void Strip::add(double time, std::span<const double> values) {
    if (!shows(time_, time)) return;
    const double now = along(time_, time);
    if (last_.empty()) times_ = {now, now};
    const double from = std::abs(times_.high - times_.low);
    const double to = std::abs(now - times_.low);
    reach(to);
    const std::size_t column = width_ > 0 ? static_cast<std::size_t>(to / width_) : 0;
    for (std::size_t skipped = cells_.size() / rows_; skipped < column; ++skipped) {
        const double share = ((static_cast<double>(skipped) + 0.5) * width_ - from) / (to - from);
        for (std::size_t i = 0; i < values.size(); ++i) between_[i] = last_[i] + share * (values[i] - last_[i]);
        include(skipped, between_);
    }
    include(column, values);
    last_.assign(values.begin(), values.end());
    times_.high = now;
}

Grid Strip::finish() const {
    if (cells_.empty()) return {};
    const std::size_t columns = cells_.size() / rows_;
    const auto [first, last] = std::minmax(times_.low, times_.high);
    const double inset = (last - first) / static_cast<double>(2 * columns);
    const auto time_at = [&](double place) { return time_.log ? std::exp(place) : place; };
    Grid grid{{time_at(first + inset), time_at(last - inset)}, places_, columns, rows_};

    const auto middle = [&](Range cell) { return along(colour_, cell.low) / 2 + along(colour_, cell.high) / 2; };
    const auto shown = static_cast<double>(std::ssize(cells_) - std::ranges::count_if(cells_, is_blank));
    double mean = 0;
    for (const Range cell : cells_) mean += is_blank(cell) ? 0 : middle(cell) / shown;
    for (std::size_t row = 0; row < rows_; ++row) {
        for (std::size_t column = 0; column < columns; ++column) {
            const Range cell = cells_[(times_.high < times_.low ? columns - 1 - column : column) * rows_ + row];
            grid.values.push_back(is_blank(cell) ? gap.x : middle(cell) < mean ? cell.low : cell.high);
        }
    }
    return grid;
}

}  // namespace odec::lab
