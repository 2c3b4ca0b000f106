// Kernels that sample the arguments of the nonlinear operations.
#pragma once

#include "compiler/steps/dynamics.hpp"
#include "compiler/symbolic/arguments.hpp"
#include "runtime/formulas/resolution.hpp"

namespace odec::compiler {

Blueprint argument_values(const Dynamics& dynamics, const Arguments& arguments);

/// For a whole step from t that lasts h, and passes through these points. The result is at most 0 if every operation is
/// resolved, and otherwise positive or NaN.
Expr excess_over_step(const Dynamics& dynamics, const Arguments& arguments, Expr t, Expr h,
                      const std::array<Nodes, runtime::resolution::samples>& points);
/// For a step that no monitor will see: whether each operation is resolved, or has reached a limit and stays there.
Expr is_resolved_or_saturated(const Dynamics& d, const Arguments& arguments, Expr t, Expr h,
                              const std::array<Nodes, runtime::resolution::samples>& points);
/// Nothing if no sum that is a loop has such arguments.
std::optional<Blueprint> loop_excess(const Dynamics& d, const Arguments& arguments);

}  // namespace odec::compiler
