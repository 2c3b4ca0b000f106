// From text in odec's own language to a syntax tree.
#pragma once

#include "compiler/syntax/tree.hpp"

namespace odec::compiler::syntax {

/// Adds to `tree`. A statement with an error is reported to `source` and left out.
void parse(Source& source, SyntaxTree& tree);

/// The value of an unsigned decimal numeral, whatever the locale. Infinity if it is too large.
double read_numeral(std::string_view numeral);

}  // namespace odec::compiler::syntax
