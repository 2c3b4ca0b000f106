// The scanner's work within a generated step, so that a step which no switch can cross stays routine.
#pragma once

#include <functional>

#include "compiler/lowering/switches.hpp"
#include "compiler/steps/dynamics.hpp"

namespace odec::compiler {

/// The switching functions that steps are to screen, which are all or none. One that is timed is 0 here.
Nodes screened_functions(Graph& graph, const Switched& switched);
/// For each of those, whether it serves only to mark a sweep's peaks or crossings.
std::vector<bool> marking_switches(CheckedModel& model, const Switched& switched);

/// A step from t that lasts h, and the ranges that the functions must keep to.
struct ScreenedStep {
    Expr t, h;
    std::function<Nodes(double fraction)> point;
    Nodes low, high;
};

/// Whether the scanner would trust the samples of the whole step. They must show no crossing, or if one is allowed,
/// at most one for each function.
Expr is_trusted(const Dynamics& d, const Nodes& functions, const ScreenedStep& step, bool may_cross);
inline Expr is_clear(const Dynamics& d, const Nodes& functions, const ScreenedStep& step) {
    return is_trusted(d, functions, step, false);
}
/// Whether it would do so from the two ends alone. It brings the functions' recent changes up to date.
Expr is_plainly_clear(const Dynamics& d, const Nodes& functions, const ScreenedStep& step, Nodes& changes);
/// Locates the first crossing in a step whose samples the scanner would trust.
void add_crossing(Blueprint& blueprint, const runtime::CrossingFields& fields, const Dynamics& d,
                  const StepChecks& checks, const ScreenedStep& step, const std::function<Nodes(Expr fraction)>& point);

}  // namespace odec::compiler
