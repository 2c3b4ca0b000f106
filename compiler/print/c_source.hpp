// A model's equations as C, for hosts that cannot carry LLVM.
#pragma once

#include <string>
#include <string_view>

#include "compiler/model/model.hpp"

namespace odec::compiler {

/// One C99 file that needs only the C library. Each of its external names begins with `prefix` and an underscore.
std::string c_source(CheckedModel model, std::string_view prefix);

}  // namespace odec::compiler
