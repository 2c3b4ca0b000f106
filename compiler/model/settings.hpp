// `solver` statements.
#pragma once

#include <optional>

#include "compiler/syntax/tree.hpp"
#include "odec/options.hpp"

namespace odec::compiler {

/// Whether the setting's value is an expression, rather than words.
bool is_numeric(const syntax::Setting& setting);

/// `number` is the value of a numeric setting, unless that had an error.
void apply_setting(const syntax::Setting& setting, std::optional<double> number, Options& options, Source& source);

}  // namespace odec::compiler
