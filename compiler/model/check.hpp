// From a syntax tree to a checked model.
#pragma once

#include "compiler/model/evaluator.hpp"
#include "compiler/model/model.hpp"

namespace odec::compiler {

inline constexpr double default_end = 10;
inline constexpr int last_declaration_round = 4;

/// What ranges may use is declared first. States, parameters and outputs then get their places in the file's order, and
/// the unknowns last. It is negative for a statement that declares no elements.
int declaration_round(const syntax::SyntaxTree& tree, const syntax::Definition& definition);
/// The warning for so many states of one statement.
std::string missing_initial_values(const std::string& first, std::size_t count);

/// Throws ModelError with all of `source`'s diagnostics if it holds any error. `divisions`, if given, receives every
/// division of the expanded model.
CheckedModel check(const syntax::SyntaxTree& tree, Dialect dialect, const CompileOptions& options, Source& source,
                   std::vector<Division>* divisions = nullptr);

}  // namespace odec::compiler
