// From a syntax tree to a checked model.
#pragma once

#include "compiler/model/evaluator.hpp"
#include "compiler/model/model.hpp"

namespace odec::compiler {

/// Throws ModelError with all of `source`'s diagnostics if it holds any error. `divisions`, if given, receives every
/// division of the expanded model.
CheckedModel check(const syntax::SyntaxTree& tree, Dialect dialect, const CompileOptions& options, Source& source,
                   std::vector<Division>* divisions = nullptr);

}  // namespace odec::compiler
