// Makes a model's conditions visible. Each becomes a switching function and a mode that the equations read, so that
// they stay smooth across a step and the runtime can locate the jump.
#pragma once

#include "compiler/model/model.hpp"
#include "compiler/symbolic/expr.hpp"
#include "runtime/contract/system.hpp"

namespace odec::compiler {

/// Every crossing restarts all the states. Past this many, kinks (abs, min, max) and pins are left to error control.
/// Pins are watched all the same where there are tangents, which they wipe out.
inline constexpr std::size_t max_watched_kinks = 200;

struct Switched {
    Nodes rates;
    Nodes triggers;   ///< The events' conditions, then the values whose peaks are wanted.
    Nodes functions;  ///< One for each switch, then one for each surface of a sliding regime.
    std::vector<runtime::Switch> switches;
    std::vector<bool> is_constant;  ///< For each state: whether only events change it.
    bool has_branch_points = false;
    Nodes edge_arguments, edge_errors;  ///< See runtime::EdgesLayout.
};

/// `rates` stand for the model's own, and are followed by any invariants. With `has_many_kinks`, each stands for so
/// many equations that no kink in the states is watched.
Switched expose_switches(CheckedModel& model, const Nodes& rates, bool has_many_kinks = false);

/// The mode that a switch has where its function is g. Not for a pin.
Expr mode_at(runtime::Switch::Kind kind, Expr g);

}  // namespace odec::compiler
