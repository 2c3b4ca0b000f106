// `table` and `special`, which both become functions.
#pragma once

#include "compiler/xppaut/formulas.hpp"

namespace odec::compiler::xppaut {

/// Each returns false after reporting an error.
bool translate_table(const Declaration& table, Context& context, Formulas& formulas);
bool translate_special(const Declaration& special, Context& context);

}  // namespace odec::compiler::xppaut
