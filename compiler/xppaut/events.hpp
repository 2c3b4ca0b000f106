// `global` lines.
#pragma once

#include "compiler/xppaut/draws.hpp"
#include "compiler/xppaut/formulas.hpp"
#include "compiler/xppaut/substitution.hpp"

namespace odec::compiler::xppaut {

/// Adds the events to the tree. Those that fire at the start change `starts`, the states' initial values.
void translate_events(Context& context, Formulas& formulas, Draws& draws, Values& starts);

}  // namespace odec::compiler::xppaut
