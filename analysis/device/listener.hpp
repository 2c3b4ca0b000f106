// Whoever takes what the runs of a chunk report.
#pragma once

#include "api/batch.hpp"

namespace odec::detail {

/// Only a device calls the last two.
struct RunListener {
    Batch::OnRow on_row;
    Batch::OnMark on_mark;
    /// All that has been reported of the run is void, and will be reported again.
    std::function<void(std::size_t run)> forget;
    /// As in a device's RecordLayout, for the part of the run that it has done.
    std::function<void(std::size_t run, std::span<const double> tallies)> on_tallies;
};

}  // namespace odec::detail
