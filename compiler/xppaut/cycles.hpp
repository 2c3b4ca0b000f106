// Fixed variables that read each other. XPPAUT gives one that is used above its line its value from the evaluation
// before, which amounts to a fixed-point iteration. Where that settles, small steps follow its limit.
#pragma once

#include "compiler/xppaut/context.hpp"
#include "odec/options.hpp"

namespace odec::compiler::xppaut {

/// Makes an unknown of the last fixed variable of each cycle. Gives their names, each with its formula.
std::vector<std::pair<NameId, ExprId>> cut_cycles(Context& context);

/// Starts those unknowns where XPPAUT's iteration ends. False if it has no end, or keeps a memory as a latch does.
/// Throws ModelError.
bool settle_cycles(Context& context, const std::vector<std::pair<NameId, ExprId>>& cuts, const CompileOptions& options);

}  // namespace odec::compiler::xppaut
