// The semi-implicit CD split: half an explicit step forward through the variables, half an implicit one back.
#pragma once

#include <span>
#include <vector>

#include "compiler/symbolic/expr.hpp"

namespace odec::compiler {

/// One assignment of the scheme. Its expressions read the states as they stand at that moment, the time at the
/// step's start as Clock 0, and the step H as Clock 1.
struct CdUpdate {
    enum class Kind {
        Forward,  ///< state = value: the explicit half step.
        Whole,    ///< state = value: the last variable's two half steps, merged.
        Closed,   ///< state = value: the implicit half step, solved in closed form.
        Newton,   ///< The implicit half step solves x = x(old) + (H/2)·value(x); `slope` is ∂value/∂x.
    };

    Kind kind;
    std::size_t state;
    NodeId value;
    NodeId slope = no_node;
};

using CdSplit = std::vector<CdUpdate>;

/// An order in which variables that do not read each other are adjacent, so that their shared terms are computed
/// once, and the costliest of them come last, where the two half steps share them too.
std::vector<int> choose_cd_order(Graph& graph, std::span<const NodeId> rates);

/// An empty order means the compiler's own.
CdSplit split_cd(Graph& graph, std::span<const NodeId> rates, std::vector<int> order);

inline constexpr double cd_last_change = 1e-9;

/// One step of the scheme from x at time t. Each Newton update makes `iterations` iterations, and adds 1 to
/// `unconverged` if they were too few; a last change within the state's `negligible` is never too much. Newton's method
/// doubles the digits, so one of the fraction `last_change` of the state leaves only rounding.
Nodes apply_cd(Graph& graph, const CdSplit& split, Nodes x, Expr t, Expr step, int iterations,
               std::span<const NodeId> negligible, Expr& unconverged, double last_change = cd_last_change);

/// The same for a step that resolves the solution. Each Newton update then needs only two iterations, if it starts by
/// repeating the explicit half step. It adds an estimate of what they leave to the state's entry in `unsolved`.
Nodes apply_cd_quickly(Graph& graph, const CdSplit& split, Nodes x, Expr t, Expr step, Nodes& unsolved);

}  // namespace odec::compiler
