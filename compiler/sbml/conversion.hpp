// SBML can say more than odec's language.
#pragma once

#include "compiler/model/model.hpp"
#include "compiler/sbml/document.hpp"
#include "compiler/syntax/tree.hpp"

namespace odec::compiler::sbml {

/// Leaves in the tree only what can be written out. Throws ModelError, naming what cannot.
void fit_to_language(const Document& document, CheckedModel& model, syntax::SyntaxTree& tree, Source& source);

}  // namespace odec::compiler::sbml
