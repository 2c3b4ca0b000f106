// The values of a sweep's runs in double-double.
#pragma once

#include "apps/cli/precision.hpp"
#include "apps/cli/sweep/runs.hpp"

namespace odec::cli {

/// The same grid, with the ends of its ranges read again. Given room for twice as many values, it fills in their low
/// parts too.
Runs in_double_double(Runs runs, const std::vector<Range>& ranges, const PrecisionFlag& precision);

}  // namespace odec::cli
