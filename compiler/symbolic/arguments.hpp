// What tells whether each nonlinear operation of f is resolved across a step. The operations' traits say what that is.
#pragma once

#include <span>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// runtime/formulas/resolution.hpp defines phases and distances.
struct Arguments {
    /// That an operation is resolved only if one of the values is.
    struct Use {
        NodeId operation;
        std::uint32_t value;
    };

    /// A phase or a distance of each term of a sum that stays a loop.
    struct Looped {
        enum class Kind : std::uint8_t { Distance, Exponent, Angle };
        NodeId total;
        NodeId value;
        Kind kind;
    };

    Nodes values;  ///< The phases, then the distances.
    std::size_t phases = 0;
    std::vector<Use> uses;  ///< In the order of the operations.
    /// If there are any, the last phase stands for them all. Its own value is 0.
    std::vector<Looped> looped;
    /// False if f has a corner that no mode holds, or a function of the host.
    bool are_complete = true;
    int degree = 0;  ///< The highest of the rates, as polynomials in the variables and the results of functions.
};

/// `state_degrees` is for states that stand for polynomials. Those that it does not reach have the degree 1.
Arguments find_arguments(Graph& graph, std::span<const NodeId> rates, std::span<const int> state_degrees = {});

}  // namespace odec::compiler
