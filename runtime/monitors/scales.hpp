// The size that each state will have, as far as its start can tell.
#pragma once

#include "runtime/problem/problem.hpp"

namespace odec::runtime {

/// The run starts from x at time t, and lasts `span`. The scales cover the problem's watched states.
Vector estimate_scales(Problem& problem, double t, const double* x, double span);

}  // namespace odec::runtime
