// A piece of a solution, as points that are close enough to join by straight lines.
#pragma once

#include "analysis/cycles/mesh.hpp"

namespace odec::cycles {

struct Firing {
    double time = 0;
    std::size_t event = 0;
};

/// A jump has two points at one time.
struct Path {
    [[nodiscard]] Index count() const { return std::ssize(times); }
    [[nodiscard]] Eigen::Map<const Vector> point(Index k) const { return {&states[k * dimension], dimension}; }
    void add(double time, const Eigen::Ref<const Vector>& x);
    /// The time must lie among the points from `first` to `last`.
    [[nodiscard]] Vector at(double time, Index first, Index last) const;
    [[nodiscard]] Vector at(double time) const { return at(time, 0, count() - 1); }
    [[nodiscard]] Path between(double from, double to) const;
    /// Those of the points from `first` on.
    [[nodiscard]] Vector ranges(Index first = 0) const;
    /// A run back in time becomes one that goes forward.
    void reverse();

    Index dimension = 0;
    std::vector<double> times;
    std::vector<double> states;
    std::vector<Firing> firings;
};

/// One turn from the start of the mesh. If the model is forced, its times are those of the forcing.
Path path_of(const Field& field, const Orbit& orbit);

/// How far the orbit is from itself after this share of its period, in scales.
double shift_after(const Field& field, const Orbit& orbit, double share);

}  // namespace odec::cycles
