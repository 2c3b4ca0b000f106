// A model's solution by brute force, with none of odec's code.
#pragma once

#include "tests/trust/model.hpp"

namespace trust {

struct Reference {
    /// Rows end where the reference can no longer vouch for itself, as in chaos or in sliding along a switch.
    std::vector<double> times;
    std::vector<State> rows;
    State scales{};  ///< What each state's error is measured against.
};

Reference solve_by_brute_force(const Model& model);

}  // namespace trust
