// Counting the work of several runs together.
#pragma once

#include "odec/odec.hpp"

namespace odec::detail {

inline void add_work(Stats& total, const Stats& part) {
    total.steps += part.steps;
    total.rejected += part.rejected;
    total.rhs_evals += part.rhs_evals;
    total.jacobian_evals += part.jacobian_evals;
    total.events += part.events;
    total.engine_switches += part.engine_switches;
    total.solve_seconds += part.solve_seconds;
}

}  // namespace odec::detail
