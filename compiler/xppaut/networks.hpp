// `special`, which becomes a function.
#pragma once

#include "compiler/xppaut/context.hpp"

namespace odec::compiler::xppaut {

/// The tables must be defined. Returns false after reporting an error.
bool translate_special(const Declaration& special, Context& context);

}  // namespace odec::compiler::xppaut
