// Turns constraints of index 1 into differential equations for the unknowns, so that every engine can solve them:
//
//     g_z z′ = −(g_t + g_x x′ + γ g)
//
// The last term (Baumgarte, 1972) is 0 on the solution, and damps any drift from it. The runtime keeps γ in step with
// the step, and solves the constraints themselves at the start, after each jump and for each row.
#pragma once

#include "compiler/lowering/switches.hpp"

namespace odec::compiler {

/// Each has one element for each unknown. See runtime::ConstraintsLayout.
struct Constraints {
    Nodes residuals, corrections, term_sizes, blurs;
};

/// The last rates of `switched` are the constraints, and are replaced. The corrections read their target from Extra.
Constraints differentiate_constraints(CheckedModel& model, Switched& switched);

}  // namespace odec::compiler
