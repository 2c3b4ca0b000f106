// A step for stiff models, with none of odec's code: the L-stable pair SDIRK4 of Hairer and Wanner, table IV.6.5.
#pragma once

#include "tests/trust/model.hpp"

namespace trust {

using Rates = std::function<void(const State& x, State& out, double t)>;

/// The error is infinite if a stage has no solution that Newton's method finds.
void sdirk_step(const Rates& rates, std::size_t n, const State& x, double t, double h, double tolerance, State& next,
                State& error);

}  // namespace trust
