// Joins the instances of a composed model into one.
#pragma once

#include <functional>

#include "compiler/sbml/composition.hpp"
#include "compiler/sbml/document.hpp"

namespace odec::compiler::sbml {

/// Reads a model without submodels, whose XML starts on that line of the file.
using ReadPlain = std::function<Document(const File& file, const std::string& xml, std::size_t first_line)>;

/// Throws ModelError.
Document flatten(const Bundle& bundle, Source& source, const ReadPlain& read);

}  // namespace odec::compiler::sbml
