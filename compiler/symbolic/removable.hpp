// Removable singularities: the 0/0 of x/(eˣ − 1) and its kin, in any spelling.
#pragma once

#include <span>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// The value that a variable is expected to have, or NaN.
using UsualValue = std::function<double(const Node& variable)>;

/// Where factors on both sides of a fraction bar vanish together, their quotient becomes one of power series near that
/// point. The value and its derivatives are then accurate there. Likewise u/|u| becomes sign(u), and two
/// quotients whose poles cancel in a short sum are taken as one.
///
/// Common zeros are found by sampling: for any values of the variables, or else for their usual ones. The result
/// checks that the factors do vanish, so it is right for other values too. `coincidences` gets formulas in the
/// parameters, each of which is 0 for values that would give a common zero that was not found.
///
/// In z·log(z) and its kin the logarithm is kept finite at z = 0.
Nodes resolve_removable(Graph& graph, std::span<const NodeId> roots, const UsualValue& usual = {},
                        Nodes* coincidences = nullptr);
/// The same for one product, whose factors are left as they are.
NodeId resolve_product(Graph& graph, NodeId product, const UsualValue& usual, Nodes* coincidences = nullptr);

}  // namespace odec::compiler
