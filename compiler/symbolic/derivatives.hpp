// Symbolic differentiation. Each pass visits a node once, so shared terms stay shared.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// A sparse matrix of expressions in compressed rows, with columns ascending.
struct SymbolicMatrix {
    std::vector<int> row_starts{0};
    std::vector<int> columns;
    Nodes entries;
    /// If not 0, the matrix is that of a model with tangents: its diagonal blocks of this size are all the same, and
    /// the only other entries lie under the first.
    std::size_t block = 0;
};

struct GradientEntry {
    int column;
    NodeId value;
};
/// Sorted by column.
using Gradient = std::vector<GradientEntry>;
/// The change of a node, given those of its operands.
using ChainRule = NodeId (*)(Graph& graph, NodeId id, const std::array<NodeId, 3>& changes);

/// ∂node/∂(its operand number `which`), for any node but a Select.
NodeId partial(Graph& graph, NodeId id, std::size_t which);

/// The derivatives of `roots` in the direction where each variable changes by `seed`.
Nodes directional_derivative(Graph& graph, std::span<const NodeId> roots,
                             const std::function<NodeId(Space, std::size_t)>& seed);

/// d/dt along solutions of x′ = rates, ∂/∂t included.
Nodes total_derivative(Graph& graph, std::span<const NodeId> roots, std::span<const NodeId> rates);

/// The gradient of each root, from those of the variables in `spaces`. The roots hold no loop over these.
SymbolicMatrix gradients_of(Graph& graph, std::span<const NodeId> roots, Reads spaces,
                            const std::function<Gradient(Space, std::size_t)>& seed, ChainRule rule);

/// ∂roots/∂states. It writes out the sums that are loops.
SymbolicMatrix jacobian(Graph& graph, std::span<const NodeId> roots);

}  // namespace odec::compiler
