// Makes constraints of index 1 into something that every engine can solve. Linear ones become formulas for the
// unknowns, and others differential equations:
//
//     g_z z′ = −(g_t + g_x x′ + γ g)
//
// The last term (Baumgarte, 1972) is 0 on the solution, and damps any drift from it. The runtime keeps γ in step with
// the step, and solves the constraints themselves at the start, after each jump and for each row. The other
// equations read z after one step of Newton's method, which squares what drift there is.
#pragma once

#include "compiler/lowering/switches.hpp"

namespace odec::compiler {

/// If the constraints are linear in the unknowns, gives a formula for each and puts it in the unknown's place
/// throughout the model. The unknowns then keep their guesses for ever. Otherwise it changes nothing, and gives
/// nothing.
Nodes eliminate_unknowns(CheckedModel& model);

/// Each has one element for each unknown. See runtime::ConstraintsLayout.
struct Constraints {
    Nodes residuals, corrections, term_sizes, blurs;
    bool are_read_raw = false;
};

/// The last rates of `switched` are the constraints, and are replaced. The corrections read their target from Extra.
Constraints differentiate_constraints(CheckedModel& model, Switched& switched);

}  // namespace odec::compiler
