// Makes a model's conditions visible. Each becomes a switching function and a mode that the equations read, so that
// they stay smooth across a step and the runtime can locate the jump.
#pragma once

#include "compiler/model/model.hpp"
#include "runtime/contract/system.hpp"

namespace odec::compiler {

/// Every crossing restarts all the states. Past this many, kinks (abs, min, max) and pins are left to error control.
inline constexpr std::size_t max_watched_kinks = 200;

struct Switched {
    Nodes rates;
    Nodes triggers;
    Nodes functions;  ///< One for each switch.
    std::vector<runtime::Switch> switches;
    bool has_branch_points = false;
};

/// `rates` stand for the model's own.
Switched expose_switches(Graph& graph, const CheckedModel& model, Nodes rates);

}  // namespace odec::compiler
