// Collects the values along a line of cells, at any number of times, as a heat map of space against time.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "analysis/lab/plot/figure.hpp"

namespace odec::lab {

/// Its memory is bounded: neighbouring times and places share a cell. That shows whichever of its lowest and highest
/// value is farther from the mean of the map, so no spike is lost.
class Strip {
public:
    /// Takes the scales of time and colour from `figure`. `count` places are spread evenly over `places`.
    Strip(const Figure& figure, Range places, std::size_t count);

    /// One value for each place. Times only rise or only fall, and the values are joined by straight lines.
    void add(double time, std::span<const double> values);
    /// Empty if no time could be shown.
    [[nodiscard]] Grid finish() const;

private:
    void reach(double distance);
    void include(std::size_t column, std::span<const double> values);

    Axis time_, colour_;
    Range places_;
    std::vector<std::size_t> row_of_;
    std::size_t rows_;
    std::vector<Range> cells_;  // Column after column.
    std::vector<double> last_, between_;
    Range times_;       // The first and the last, along their axis.
    double width_ = 0;  // Of a column; 0 until there are two times.
};

}  // namespace odec::lab
