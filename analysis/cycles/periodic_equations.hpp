// The equations of a closed orbit on one mesh, and their linear solver.
//
// Each interval has those of its stages, then those that join it to the next, and last one that fixes where it ends.
// That is the switch that it crosses, or else a phase condition: of all the ways to slide the mesh along the orbit,
// take the one that changes the states and the log durations least.
#pragma once

#include "analysis/cycles/cyclic_solver.hpp"
#include "analysis/cycles/stages.hpp"

namespace odec::cycles {

class PeriodicEquations {
public:
    /// Changes are measured from `reference`.
    PeriodicEquations(Field& source, Orbit reference) : field(source) { reset(std::move(reference)); }
    void reset(Orbit reference);

    [[nodiscard]] const Mesh& mesh() const { return reference_.mesh; }
    [[nodiscard]] const Orbit& reference() const { return reference_; }
    [[nodiscard]] const Vector& scales() const { return scales_; }

    /// In scales. Its last element, for the plane, is 0.
    Vector residual(const Vector& u);
    /// Linearises the stages at u. False if they are singular.
    bool factor_stages(const Vector& u);
    /// The same for all the equations, with that of a plane.
    bool factor(const Vector& u, const Vector& normal);
    /// The change of u that changes the residual by so much.
    [[nodiscard]] Vector solve(Vector right) const;
    [[nodiscard]] const std::vector<Stages>& stages() const { return stages_; }

    Field& field;

private:
    /// The derivatives of the equations after an interval by its last node, in scales, and by p.
    [[nodiscard]] Matrix end_slopes(const Vector& u, Index j);

    Orbit reference_;
    Vector scales_;
    Matrix phases_;  // For each interval: the weights of its last node, of its log duration and of the next one's.
    std::vector<Stages> stages_;
    std::vector<Matrix> crossings_;  // The end_slopes() of those intervals that have one.
    CyclicSolver cycle_;
    Vector normal_;
};

}  // namespace odec::cycles
