// A run in double-double, from its start to its end. It has no events, so all that there is to do between the steps is
// to write the rows.
#pragma once

#include "runtime/precise/course.hpp"

namespace odec::runtime {

struct PreciseRows {
    Rows::Kind kind = Rows::Kind::Final;
    DoubleDouble interval;
    std::vector<DoubleDouble> times;  ///< In the order of the run, and within it.
    std::optional<DoubleDouble> withhold_before;

    std::function<bool(std::span<const DoubleDouble>)> on_row;
    /// If it is set, it gets rows that are close enough to draw.
    std::function<void(std::span<const double>)> on_path;
};

Outcome run_precisely(Course& course, const PreciseRows& rows);

}  // namespace odec::runtime
