// The external functions that generated code may call.
#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <string_view>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// The width of loops over a model's indices, and of like terms that share a vector.
inline constexpr std::size_t vector_width = 4;
/// So many values may go to a function in one call, from the most to the fewest.
inline constexpr std::array<std::size_t, 3> call_widths{8, 4, 1};

/// Takes the graph's natives, an index and three arguments.
inline constexpr std::string_view native_symbol = "odec.native";

std::string function_symbol(Op op, std::size_t width);
/// Null for a name that is none of the above.
const void* address_of_symbol(std::string_view name);

}  // namespace odec::compiler
