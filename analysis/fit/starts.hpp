// Descents from several starts, on several threads.
#pragma once

#include "analysis/fit/deadline.hpp"
#include "analysis/fit/descent.hpp"
#include "odec/fit.hpp"

namespace odec::fit {

inline constexpr std::size_t max_starts = 1'000'000;

struct Search {
    Minimum best;
    std::vector<Vector> equals;  ///< Where each start ended that did as well.
    std::vector<std::string> warnings;
};

/// Throws odec::Error.
Search search(const CompiledStudy& compiled, const FitOptions& options, const Deadline& deadline);

}  // namespace odec::fit
