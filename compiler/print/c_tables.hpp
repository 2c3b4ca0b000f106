// Lists in C, and a model's tables.
#pragma once

#include <string>
#include <vector>

#include "compiler/print/notation.hpp"
#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// What goes between the braces of an array. C has no empty ones, so that holds a 0.
std::string c_list(const std::vector<std::string>& items);
/// Strings, each with a comma after it. A model's names hold only letters, digits, brackets and primes, so none needs
/// escaping.
std::string c_names(const std::vector<std::string>& names);

/// The function that stands for a native of a table. For a Piece, the name with `_samples` is that of its knots.
std::string c_table_name(std::uint32_t native, const CDialect& dialect);
/// The definitions of those that `code` names.
std::string c_tables(const Graph& graph, std::string_view code, const CDialect& dialect);

}  // namespace odec::compiler
