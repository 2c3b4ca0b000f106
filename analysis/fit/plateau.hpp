// Looks beyond a plateau, where the slopes say nothing of the way down.
#pragma once

#include "analysis/fit/likelihood.hpp"
#include "analysis/fit/predictor.hpp"

namespace odec::fit {

struct Survey {
    Vector values;         ///< The best that were seen.
    bool has_rim = false;  ///< The cost changes where one of the unknowns is larger.
};

/// Tries each of these unknowns in turn at sizes over many powers of ten. A change of the cost within `margin` is none.
Survey survey(const CompiledStudy& compiled, Predictor& predictor, Vector values,
              const std::vector<std::size_t>& unknowns, double margin);

}  // namespace odec::fit
