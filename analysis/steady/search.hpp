// Finds one equilibrium: by Newton's method from the start, else where a run ends up, else from scattered guesses.
#pragma once

#include "analysis/steady/newton.hpp"
#include "analysis/steady/system.hpp"

namespace odec::equilibria {

struct Finding {
    std::optional<Root> root;
    std::string remark;  ///< Why there is none, or else a warning.
};

/// Whether states are negative that seem unable to pass 0, as amounts and populations are.
bool is_out_of_reach(System& system, const Vector& u);

/// The first `skip` of the run is made in any case.
Finding find_equilibrium(System& system, double p, double skip);

}  // namespace odec::equilibria
