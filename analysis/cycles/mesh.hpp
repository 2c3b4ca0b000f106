// How a vector u holds a closed orbit.
//
// Each interval has the states at its nodes and then the logarithm of its duration, and p comes last. Since every
// duration is an unknown, a front stays with its intervals when it moves in time.
#pragma once

#include "analysis/cycles/field.hpp"

namespace odec::cycles {

/// A run of intervals over which the equations are smooth.
struct Stretch {
    Modes modes;
    std::optional<Crossing> crossing;  ///< At its end.
    int turns = 0;                     ///< At its end, the time goes back by so many periods of the forcing.
};

struct Interval {
    std::size_t stretch = 0;
    // From the eigenvalues of the Jacobian in it, when the mesh was made.
    double growth = 0;   ///< The largest real part.
    double fastest = 0;  ///< The largest modulus that the multipliers must resolve.
};

struct Mesh {
    [[nodiscard]] Index dimension() const { return scales.size(); }
    [[nodiscard]] Index count() const { return std::ssize(intervals); }
    [[nodiscard]] Index stride() const { return node_count * dimension() + 1; }
    /// The place of p.
    [[nodiscard]] Index unknowns() const { return count() * stride(); }
    [[nodiscard]] Index next(Index j) const { return j + 1 == count() ? 0 : j + 1; }
    [[nodiscard]] Index node(Index j, int k) const { return j * stride() + k * dimension(); }
    [[nodiscard]] Index log_duration(Index j) const { return node(j, node_count); }
    [[nodiscard]] const Stretch& stretch(Index j) const { return stretches[intervals[j].stretch]; }
    [[nodiscard]] bool ends_stretch(Index j) const {
        return j + 1 == count() || intervals[j].stretch != intervals[j + 1].stretch;
    }
    [[nodiscard]] bool ends_in_crossing(Index j) const { return ends_stretch(j) && stretch(j).crossing; }

    [[nodiscard]] double duration(const Vector& u, Index j) const { return std::exp(u[log_duration(j)]); }
    [[nodiscard]] double period(const Vector& u) const;
    /// For weights whose sum is 0. It subtracts the first node, so an offset of a state costs no digits.
    void difference(const Vector& u, Index j, const Weights& weights, double* out) const;
    void value(const Vector& u, Index j, double place, double* out) const;
    [[nodiscard]] Vector value(const Vector& u, Index j, double place) const;
    /// At a node, in scales for each unit of time.
    [[nodiscard]] Vector velocity(const Vector& u, Index j, int k) const;
    /// The least and the greatest of each state at the nodes.
    [[nodiscard]] std::pair<Vector, Vector> bounds(const Vector& u) const;
    /// An estimate of the polynomial's error, in scales or floors.
    [[nodiscard]] double error(const Vector& u, Index j) const;
    /// The scale of each unknown, with 1 for the durations and for p.
    [[nodiscard]] Vector all_scales() const;

    std::vector<Stretch> stretches;
    std::vector<Interval> intervals;
    Vector scales;  ///< What each state is measured against, which is as a rule its range on the orbit.
    /// A state that dips towards 0, as a population may, is measured against its own size down to this. Otherwise it is
    /// the scale.
    Vector floors;
    Index vanishing = 0;     ///< So many multipliers are too small for a double.
    bool is_coarse = false;  ///< The multipliers would need more substeps than they get.
};

struct Orbit {
    Mesh mesh;
    Vector u;

    [[nodiscard]] double p() const { return u[u.size() - 1]; }
    [[nodiscard]] double period() const { return mesh.period(u); }
    /// So long after the start of the mesh.
    [[nodiscard]] Vector at(double time) const;
};

/// The same orbit, gone round twice.
Orbit doubled(const Orbit& orbit);

}  // namespace odec::cycles
