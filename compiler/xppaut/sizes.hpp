// What has to be known before the run.
#pragma once

#include "compiler/xppaut/substitution.hpp"

namespace odec::compiler::xppaut {

/// Turns the parameters that a sum's bounds or an index depend on into constants, so that setting one recompiles.
void fix_sizes(Context& context);

/// XPPAUT computes derived parameters and tables before the run, so a state or t in one stands for its first value.
void freeze_derived(Context& context, Values starts);

}  // namespace odec::compiler::xppaut
