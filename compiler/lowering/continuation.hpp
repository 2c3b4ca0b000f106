// A step keeps its branches past a crossing, where a root or a logarithm that they guarded has no value.
#pragma once

#include "compiler/lowering/switches.hpp"

namespace odec::compiler {

/// Whether the node varies, and has arguments at which it or its derivative does not exist.
bool has_branch_point(const Graph& graph, NodeId id);

/// Continues each such function past its domain, but only while a switch that feeds or selects it has been crossed.
/// The run never keeps that part of a step, and a true domain error stays one. Rewrites the rates and the functions.
void continue_branches(Graph& graph, Switched& switched);

}  // namespace odec::compiler
