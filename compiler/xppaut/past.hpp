// Delays, and the states' values before the start.
#pragma once

#include "compiler/xppaut/draws.hpp"
#include "compiler/xppaut/formulas.hpp"
#include "compiler/xppaut/substitution.hpp"

namespace odec::compiler::xppaut {

/// False, with a warning, if XPPAUT passes over the file's delays.
bool reads_past(Context& context, Offset at);

ExprId delayed(Context& context, Offset at, ExprId variable, ExprId lag);

/// Gives the delayed states their histories, and questions the `x(0)=` lines. `starts` are the initial values.
void translate_histories(Context& context, Formulas& formulas, Draws& draws, const Values& starts);

}  // namespace odec::compiler::xppaut
