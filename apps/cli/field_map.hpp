// The heat map of an indexed state or output: space against time for one index, and the field at the end for more.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "analysis/lab/plot/strip.hpp"
#include "apps/cli/plot_flags.hpp"

namespace odec::cli {

class FieldMap {
public:
    /// Makes a map of each family in `shown` that has too many members for curves, and takes those out of `shown`.
    /// A column that `chosen` names by itself stays there.
    static std::vector<FieldMap> take_from(std::vector<std::size_t>& shown, const std::vector<std::string>& columns,
                                           const std::vector<std::string>& chosen, const PlotFlags& plot);

    void add(std::span<const double> row);
    /// Nothing if it has no value to show.
    [[nodiscard]] std::optional<lab::Figure> finish() const;

    [[nodiscard]] bool is_against_time() const { return strip_.has_value(); }
    /// How many values the colour scale cannot show. Those at the start of a run are not counted.
    [[nodiscard]] std::size_t hidden() const { return hidden_; }

private:
    struct Family;

    /// The evenly spaced values that one index takes.
    struct Extent {
        std::size_t position = 0;  ///< Among the indices.
        long first = 0;
        long stride = 1;
        std::size_t count = 1;

        [[nodiscard]] long at(std::size_t k) const { return first + stride * static_cast<long>(k); }
        [[nodiscard]] lab::Range range() const {
            return {static_cast<double>(first), static_cast<double>(at(count - 1))};
        }
    };

    struct Cell {
        std::size_t column, place;
    };

    FieldMap(const Family& family, std::vector<Extent> extents, const PlotFlags& plot, const std::string& time);

    lab::Figure figure_;
    std::string time_name_;
    std::vector<Extent> extents_;  // One or two.
    std::vector<Cell> cells_;
    std::vector<double> values_;  // At each place, in the last row.
    std::optional<double> time_;
    std::optional<lab::Strip> strip_;
    std::size_t hidden_ = 0;
};

}  // namespace odec::cli
