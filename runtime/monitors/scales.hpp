// The size that each state will have, as far as its start can tell.
#pragma once

#include "runtime/problem/problem.hpp"

namespace odec::runtime {

/// No guess is below this fraction of the widest scale, since the far tail of a pulse says nothing of its peak.
inline constexpr double least_fraction_of_widest = 1e-50;

/// The run starts from x at time t, and lasts `span`. The scales cover the problem's watched states.
Vector estimate_scales(Problem& problem, double t, const double* x, double span);
/// The same by the terms of the rates alone, partway through a run. It may be 0.
Vector scales_of_terms(Problem& problem, double t, const double* x, double span);

}  // namespace odec::runtime
