// The part of the states' space that a search keeps to, and guesses in it.
#pragma once

#include "analysis/steady/course.hpp"

namespace odec::equilibria {

struct Region {
    /// Throws odec::Error for a name that is no state's, and for bounds that hold nothing.
    Region(const Model& model, const Box& box);

    [[nodiscard]] bool bounds(Index state) const { return std::isfinite(lows[state]); }
    [[nodiscard]] bool is_everywhere() const { return !lows.array().isFinite().any(); }
    [[nodiscard]] std::vector<Bound> limits() const;
    /// The margin is a share of each width. Further elements of u are passed over.
    [[nodiscard]] bool contains(const Vector& u, double margin = 1e-12) const;
    /// What each state is measured against: its bounds' width, else its magnitude, else 1.
    [[nodiscard]] Vector sizes_for(const Vector& magnitudes) const;
    /// A point round the anchor, at a distance and of a pattern that depend on the seed. It keeps any further elements.
    [[nodiscard]] Vector guess(const Vector& anchor, const Vector& sizes, unsigned seed) const;

    Vector lows, highs;  ///< Both are infinite where there is no bound.
};

}  // namespace odec::equilibria
