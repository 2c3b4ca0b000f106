// The front end for XPPAUT's dialect.
#pragma once

#include "compiler/model/model.hpp"
#include "compiler/syntax/tree.hpp"

namespace odec::compiler::xppaut {

/// Fills `tree` with the file as statements of odec's own language, and checks it. Throws ModelError.
CheckedModel translate(Source& source, CompileOptions options, syntax::SyntaxTree& tree);

}  // namespace odec::compiler::xppaut
