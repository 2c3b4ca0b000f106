// The built-in functions that C99 lacks, written in C.
#pragma once

#include <string>
#include <string_view>

#include "compiler/print/notation.hpp"

namespace odec::compiler {

/// The definitions of those `odec_NAME` functions that `code` calls.
std::string c_helpers(std::string_view code, const NumberType& type);

/// Our own text of C in a dialect: `$` stands for the prefix, `@` for the suffix of the type and a backquote for its
/// name.
std::string in_dialect(std::string_view text, const CDialect& dialect);

}  // namespace odec::compiler
