// The built-in functions that C99 lacks, written in C.
#pragma once

#include <string>
#include <string_view>

namespace odec::compiler {

/// The definitions of those `odec_NAME` functions that `code` calls.
std::string c_helpers(std::string_view code);

}  // namespace odec::compiler
