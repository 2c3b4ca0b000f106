// One direction in which a run is perturbed, and the change of expressions along it.
#pragma once

#include <span>

#include "compiler/symbolic/derivatives.hpp"

namespace odec::compiler {

/// The change of each variable. Those past the end of a list do not change.
struct Direction {
    Nodes parameters;
    Nodes states;
    NodeId time = Graph::zero;
};

/// What the derivative of 1/(1 + exp(u)) and its like is once exp(u) overflows: NaN, or at some cost, 0.
enum class Overflow : std::uint8_t { Spreads, Saturates };

/// Like directional_derivative(), but an argument that rests at a singular point, as in sqrt(0), changes nothing.
Nodes change_along(Graph& graph, std::span<const NodeId> roots, const Direction& direction,
                   Overflow overflow = Overflow::Spreads);
NodeId change_along(Graph& graph, NodeId root, const Direction& direction);

/// By the same rule, the derivatives by the states, and from column `first_direction` on, the changes that the
/// parameters of each direction bring about.
SymbolicMatrix tangent_matrix(Graph& graph, std::span<const NodeId> roots, std::span<const Direction> directions,
                              std::size_t first_direction, Overflow overflow);

}  // namespace odec::compiler
