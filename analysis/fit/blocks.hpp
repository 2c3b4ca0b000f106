// Which unknowns act on which courses. With a value for each experiment, most act on one alone.
#pragma once

#include <span>

#include "analysis/fit/study.hpp"

namespace odec::fit {

/// Block 0 holds the shared unknowns, and each other block those of one course. Two of the others never meet in a
/// measurement, so a curvature has the shape of an arrow, and the work grows only as the number of courses.
struct Blocks {
    explicit Blocks(const Study& study);

    [[nodiscard]] std::size_t shared() const { return columns.front().size(); }
    /// The block's own unknowns.
    [[nodiscard]] std::span<const std::size_t> members(std::size_t block) const {
        return std::span(columns[block]).subspan(block == 0 ? 0 : shared());
    }

    /// For each block, the unknowns that act where it does: the shared ones, and then its own.
    std::vector<std::vector<std::size_t>> columns;
    std::size_t width = 0;               ///< Of the widest.
    std::vector<std::size_t> of_course;  ///< The block of each.
    std::vector<std::size_t> of_unknown;
    std::vector<std::size_t> column_of;  ///< Each unknown's place among the columns of its block.
    std::vector<std::size_t> course_of;  ///< For each block but the first.
};

/// A symmetric matrix of that shape. Each unknown has a row, over the columns of its block up to the diagonal.
using Arrow = std::vector<Vector>;

}  // namespace odec::fit
