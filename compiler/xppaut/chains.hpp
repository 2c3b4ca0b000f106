// Jump processes: `markov`, and the special `gill`.
#pragma once

#include "compiler/xppaut/formulas.hpp"

namespace odec::compiler::xppaut {

/// The value of a Markov variable after one step of `dt`.
ExprId next_markov_value(const Declaration& markov, Context& context, Formulas& formulas);

/// Returns false after reporting an error.
bool translate_gillespie(const Declaration& special, Context& context);

}  // namespace odec::compiler::xppaut
