// Forward sensitivities against differences of runs that have no tangents.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "odec/odec.hpp"

namespace trust {

struct GradientTally {
    int right = 0;  ///< Inputs, each with all states and rows.
    int wrong = 0;
    int refused = 0;   ///< Or failed, or warned of.
    int unjudged = 0;  ///< Differences of two widths disagree.
};

/// For an initial value and a few parameters, which the seed picks.
void judge_gradients(std::uint64_t seed, const odec::Model& model, const std::vector<double>& times,
                     const std::string& method, GradientTally& tally);

}  // namespace trust
