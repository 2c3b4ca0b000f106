// From SBML to a checked model, by way of a syntax tree.
#pragma once

#include "compiler/model/model.hpp"
#include "compiler/sbml/document.hpp"
#include "compiler/syntax/tree.hpp"

namespace odec::compiler::sbml {

enum class Purpose : std::uint8_t {
    Run,
    Convert,  ///< The tree is to be written out, so it has fewer columns and only what the language can say.
};

/// `bytes` are those of the source. Throws ModelError.
CheckedModel translate(Source& source, std::string_view bytes, syntax::SyntaxTree& tree, Purpose purpose);
/// For a document that was read from that source, and may have been added to.
CheckedModel translate(Source& source, const Document& document);

}  // namespace odec::compiler::sbml
