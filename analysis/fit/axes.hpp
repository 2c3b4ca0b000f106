// Conjugate axes of a curvature, after each unknown is scaled to give it a diagonal of 1.
#pragma once

#include "analysis/fit/blocks.hpp"

namespace odec::fit {

/// With a single block these are the principal axes. Otherwise each course's block has its own, and the shared one has
/// those of its Schur complement, along which the others follow at their best.
struct Axes {
    struct Axis {
        double curvature = 0;
        /// Of length 1, by unknown. Those that are left out are 0.
        std::vector<std::pair<std::size_t, double>> direction;
    };

    /// An unknown whose diagonal is 0 is left out, whatever its row holds. A curvature under `flat` is noise.
    Axes(const Blocks& blocks, const Arrow& curvature, double flat);

    Vector lengths;         ///< The roots of the diagonal.
    std::vector<Axis> all;  ///< As many for each block as it has members, block after block.
};

}  // namespace odec::fit
