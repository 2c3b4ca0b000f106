// An infinite slope, as of a root at 0 or of a sigmoid whose exponential overflows, makes a linear solve give 0, which
// would pass for convergence.
#pragma once

#include <algorithm>

#include "compiler/steps/dynamics.hpp"
#include "compiler/symbolic/builtins.hpp"

namespace odec::compiler {

/// NaN if an entry is not finite, and otherwise 0. A polynomial's slope overflows no sooner than f, and is left out.
inline Expr poison_of_slopes(const Dynamics& d, const SymbolicMatrix& jacobian) {
    const auto is_invariant = [&](NodeId id) { return d.graph.is_invariant(id); };
    const auto is_singular = [&](NodeId id) {
        const Op op = d.graph[id].op;
        return !is_invariant(id) &&
               (op == Op::Div || !has_trait(op, Trait::Rational | Trait::Logical | Trait::Switching));
    };
    Nodes slopes;
    for (const NodeId entry : jacobian.entries) {
        if (std::ranges::any_of(d.graph.subgraph({&entry, 1}, is_invariant).nodes, is_singular))
            slopes.push_back(entry);
    }
    return slopes.empty() ? d.number(0) : d.poison(std::move(slopes));
}

}  // namespace odec::compiler
