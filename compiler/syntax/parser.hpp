// From text in odec's own language to a syntax tree.
#pragma once

#include "compiler/syntax/tree.hpp"

namespace odec::compiler::syntax {

/// A statement with an error is reported to `source` and left out.
SyntaxTree parse(Source& source);

/// The value of an unsigned decimal numeral, whatever the locale. Infinity if it is too large.
double read_numeral(std::string_view numeral);

}  // namespace odec::compiler::syntax
