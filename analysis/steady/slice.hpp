// The curve through an equilibrium on which every equation but one holds, such as a neuron's curve of steady current
// against voltage. It leads to the equilibria between others, whose basins under Newton's method can be very narrow.
#pragma once

#include "analysis/steady/system.hpp"

namespace odec::equilibria {

struct SliceZeros {
    std::vector<Vector> guesses;  ///< Where the last equation holds too.
    bool is_endless = false;      ///< They kept coming, in a direction that the region does not bound.
};

/// The root must be regular. `sizes` are those of the states. Each way it ends after `patience` steps with no zero.
SliceZeros zeros_on_slice(System& system, const Vector& root, Index equation, const Vector& sizes, int patience);

}  // namespace odec::equilibria
