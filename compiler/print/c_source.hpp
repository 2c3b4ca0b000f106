// A model's equations as C, for hosts that cannot carry LLVM.
#pragma once

#include <string>

#include "compiler/model/model.hpp"
#include "compiler/print/notation.hpp"

namespace odec::compiler {

/// One C99 file that needs only the C library. Each of its external names begins with the prefix and an underscore.
/// Throws odec::Error for a model that needs more than its equations.
std::string c_source(CheckedModel model, const CDialect& dialect);
/// The same as a part of a larger file, which must define the tables that it reads.
std::string c_equations(CheckedModel& model, const CDialect& dialect);

/// The parameters that read others, each after those that it reads.
std::vector<std::size_t> derived_parameters(CheckedModel& model);

}  // namespace odec::compiler
