// A new mesh for an orbit, on which the error is spread evenly, and the way from the old one to it.
#pragma once

#include "analysis/cycles/mesh.hpp"

namespace odec::cycles {

/// An interval's duration times the fastest rate of growth in it. Radau's method would damp a mode that grows much
/// faster, and so cling to a repelling slow manifold.
inline constexpr double most_growth = 4;

/// The most that memory and patience allow.
Index most_intervals(Index dimension);

/// The scales follow the ranges of the states. A state that stays where it is keeps the scale that it had.
void rescale(Mesh& mesh, const Vector& u);

class Remeshing {
public:
    /// `eigenvalues` are the local ones. The old mesh and u must outlive it.
    Remeshing(const Mesh& old, const Vector& u, const Eigen::MatrixXcd& eigenvalues, double tolerance);

    [[nodiscard]] Vector point() const;
    [[nodiscard]] Vector change(const Vector& old_change) const;

    Mesh mesh;  ///< It has no intervals if it would need too many.

private:
    /// A time, as a share of an old interval. Times from the start would lose the short ones to rounding.
    struct Place {
        Index interval = 0;
        double share = 0;
    };

    [[nodiscard]] std::vector<double> wanted_lengths(const Eigen::MatrixXcd& eigenvalues, double tolerance) const;
    bool divide(Index first, Index end, const std::vector<double>& lengths);
    [[nodiscard]] Place after(Place from, double time, Index last) const;
    /// The sum over a new interval of the old durations, each times its weight.
    template <class Weight>
    [[nodiscard]] double integral(Index j, const Weight& weight) const;
    [[nodiscard]] Vector interpolated(const Vector& values) const;

    const Mesh& old_;
    const Vector& u_;
    std::vector<double> durations_;
    std::vector<std::pair<Place, Place>> spans_;  // Of each new interval.
};

}  // namespace odec::cycles
