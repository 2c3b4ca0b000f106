// `table`. A table f becomes two functions: f itself, and Knot_f, which gives its samples by their numbers.
#pragma once

#include "compiler/xppaut/formulas.hpp"

namespace odec::compiler::xppaut {

/// Whether a formula draws random numbers shows only in the functions that it calls, so they must be defined.
void translate_tables(Context& context, Formulas& formulas);

/// Makes functions of the random tables that a formula calls. Most only serve a special, and are spared the cost.
void interpolate_random_tables(Context& context);

}  // namespace odec::compiler::xppaut
