// From a syntax tree back to text in odec's own language.
#pragma once

#include "compiler/syntax/tree.hpp"

namespace odec::compiler::syntax {

/// Writes the tree that XPPAUT's front end makes, which has no indexed statements, in the order of its source.
/// Names that the language does not allow are changed.
std::string write(const SyntaxTree& tree, const Source& source);

}  // namespace odec::compiler::syntax
