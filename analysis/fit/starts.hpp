// Descents from several starts, on several threads.
#pragma once

#include "analysis/fit/descent.hpp"
#include "odec/fit.hpp"

namespace odec::fit {

inline constexpr std::size_t max_starts = 1'000'000;

struct Search {
    Minimum best;
    std::size_t starts_at_best = 0;
    std::vector<std::string> warnings;
};

/// Throws odec::Error.
Search search(const CompiledStudy& compiled, const FitOptions& options);

}  // namespace odec::fit
