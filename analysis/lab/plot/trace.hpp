// Collects any number of points in bounded memory, dropping only those that would not change the picture.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "analysis/lab/plot/figure.hpp"

namespace odec::lab {

class Trace {
public:
    enum class Kind : std::uint8_t {
        TimeSeries,  ///< A line along which x only rises or only falls.
        Path,        ///< Any line, in the plane or in space.
        Scatter,
    };

    /// Takes the scales from `figure`, whose axes must be set by now.
    Trace(Kind kind, const Figure& figure);

    void add(const Point& point);
    /// How many points the axes could not show.
    [[nodiscard]] std::size_t hidden() const { return hidden_; }
    /// Ends the trace.
    [[nodiscard]] Series finish(std::string label = {});

private:
    void thin();

    Kind kind_;
    Figure axes_;
    std::vector<Point> points_;
    std::size_t settled_ = 0;  // So many points have been through thin().
    std::size_t hidden_ = 0;
};

/// Collects a grid of any size as at most 1000 by 1000 cells, each of which keeps the last number set in it.
class HeatMap {
public:
    HeatMap(Range x, std::size_t columns, Range y, std::size_t rows);

    void set(std::size_t column, std::size_t row, double value);
    [[nodiscard]] const Grid& grid() const { return grid_; }

private:
    std::size_t columns_;
    std::size_t rows_;
    Grid grid_;
};

}  // namespace odec::lab
