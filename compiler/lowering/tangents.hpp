// The rates of the tangents, written out beside the model's own.
#pragma once

#include "compiler/model/model.hpp"

namespace odec::compiler {

/// `rates`, and then their change in each direction. `cut_off` lists the states of a map that stop at zero.
Nodes with_tangent_rates(Graph& graph, const Nodes& rates, std::span<const Direction> directions,
                         std::span<const std::size_t> cut_off = {});

}  // namespace odec::compiler
