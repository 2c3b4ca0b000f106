// The external functions that generated code may call.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// The width of the vector math library's functions, and of loops over a model's indices.
inline constexpr std::size_t vector_width = 4;

/// Takes the graph's natives, an index and three arguments.
inline constexpr std::string_view native_symbol = "odec.native";

std::string scalar_symbol(Op op);
std::string vector_symbol(Op op);
/// Null if this machine has no vector form of the function.
const void* vector_function(Op op);
/// Null for a name that is none of the above.
const void* address_of_symbol(std::string_view name);

}  // namespace odec::compiler
