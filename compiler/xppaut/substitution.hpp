// Formulas that read other values than the present ones.
#pragma once

#include "compiler/xppaut/context.hpp"

namespace odec::compiler::xppaut {

using Values = std::map<NameId, ExprId>;

/// Whether fixed variables and derived parameters see the new values. Functions always do.
enum class Fixed { Kept, Refreshed };

/// `root` with `values` in place of their names. The definitions that it reads them through are copied.
ExprId substitute(Context& context, ExprId root, const Values& values, Fixed fixed);

}  // namespace odec::compiler::xppaut
