// From a syntax tree back to text in odec's own language.
#pragma once

#include "compiler/syntax/tree.hpp"

namespace odec::compiler::syntax {

/// Writes the tree that XPPAUT's front end makes, in the order of its source.
/// Names that the language does not allow are changed.
std::string write(const SyntaxTree& tree, const Source& source);

/// Gives the definitions the order that they would have after being written and read back.
void put_in_written_order(SyntaxTree& tree);

}  // namespace odec::compiler::syntax
