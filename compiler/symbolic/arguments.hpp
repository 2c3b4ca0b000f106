// What tells whether each nonlinear operation of f is tame across a step. The operations' traits say what that is.
#pragma once

#include <span>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// runtime/formulas/tameness.hpp defines phases and gaps.
struct Arguments {
    /// That an operation is tame only if one of the values is.
    struct Use {
        NodeId operation;
        std::uint32_t value;
    };

    Nodes values;  ///< The phases, then the gaps.
    std::size_t phases = 0;
    std::vector<Use> uses;  ///< In the order of the operations.
    /// False if f has a corner that no mode holds, or a function of the host.
    bool are_complete = true;
};

Arguments find_arguments(Graph& graph, std::span<const NodeId> rates);

}  // namespace odec::compiler
