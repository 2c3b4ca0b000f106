// The body of a function that does tasks of one shape, as a CallTable calls it.
#pragma once

#include <set>

#include "compiler/codegen/tasks.hpp"

namespace odec::compiler {

/// A shorter run of evenly spaced tasks does not repay a call of its own.
inline constexpr std::size_t min_run = 8;
/// A longer run is cut up, so that threads can share it.
inline constexpr std::size_t max_run = 2048;

/// A loop over tasks of one shape. With strides, its table is the places of the first task; without, those of all.
struct Loop {
    std::size_t shape;
    std::size_t width;
    std::vector<std::int32_t> strides;

    auto operator<=>(const Loop&) const = default;
};

/// Whether vectors pay even when each lane must be loaded by itself.
bool gathers_in_vectors(const Shape& shape);

/// A call must have at least `width` tasks.
std::string write_loop(const Graph& graph, const Shape& shape, const Loop& loop, std::set<std::string>& declarations);

}  // namespace odec::compiler
