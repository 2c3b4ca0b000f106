// Locates a crossing in generated code, with no branch, so that it serves one run, the lanes of a sweep and a device.
#pragma once

#include "compiler/steps/tracer.hpp"
#include "runtime/formulas/scan_resolution.hpp"

namespace odec::compiler {

/// Switching functions over a piece of a step. Their argument is a fraction of it.
struct SwitchesInPiece {
    std::function<TracedVector(Traced)> values;
    std::function<TracedVector(Traced)> roundings;  ///< Of the formulas that switch_roundings() gives.
    TracedVector first, last;                       ///< The values at its two ends.
    std::vector<runtime::BasicRange<Traced>> ranges;
    double epsilon = runtime::epsilon;
};

/// Two fractions that are as close as rounding allows.
struct Bracket {
    Traced is_found;  ///< Every function is within its range at the first, and some are outside at the second.
    Traced inside, outside;
    TracedVector before, after;  ///< The functions there.
};

/// It follows whichever function seems to leave its range first, of those that end outside. The search has a fixed
/// length, which is enough where the piece is resolved and the root is simple.
Bracket locate_crossing(const SwitchesInPiece& piece);

/// How far rounding may move each function, in units of epsilon. It includes the rounding of t.
Nodes switch_roundings(Graph& graph, const Nodes& functions, std::size_t states);

}  // namespace odec::compiler
