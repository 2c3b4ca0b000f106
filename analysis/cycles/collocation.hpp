// Closed orbits as a curve that continuation can follow, on a mesh that adapts itself.
#pragma once

#include "analysis/cycles/periodic_equations.hpp"
#include "analysis/steady/curve_system.hpp"

namespace odec::cycles {

using equilibria::Point;
using equilibria::Stability;

class Collocation final : public equilibria::CurveSystem, public equilibria::Discretisation {
public:
    /// Why a point was last refused.
    enum class Trouble : std::uint8_t { Diverges, Unresolved, Crossings, Negative };

    /// `tolerance` is the error that the mesh aims at, in scales.
    Collocation(Field& field, Orbit guess, double tolerance);

    /// Solves from a rough guess at its own p, and adapts the mesh to the result.
    std::optional<Point> settle();
    /// Solves from a guess that lies so far from a bifurcation, within the plane across that offset.
    std::optional<Point> settle_across(const Vector& offset);
    /// At a branch point: the direction of the other branch.
    std::optional<Vector> other_direction(const Vector& tangent);

    [[nodiscard]] const Mesh& mesh() const { return equations_.mesh(); }
    [[nodiscard]] const Orbit& reference() const { return equations_.reference(); }
    [[nodiscard]] Field& field() const { return equations_.field; }
    [[nodiscard]] Trouble trouble() const { return trouble_; }
    /// How much a change deforms the orbit. A shift of the whole counts for nothing.
    [[nodiscard]] double deformation(const Vector& change) const;

    equilibria::Residual residual(const Vector& u) override;
    std::optional<Point> correct(Vector guess, const Vector& normal, const Vector& sizes) override;
    [[nodiscard]] double width_at(double p) const override;
    Discretisation* discretisation() override { return this; }
    Stability stability(const Vector& u, bool is_singular) override;
    [[nodiscard]] bool has_multipliers() const override { return true; }

    [[nodiscard]] Vector sizes(const Vector& u) const override;
    [[nodiscard]] double reach(const Vector& change) const override;
    bool remesh(Point& point, std::initializer_list<Vector*> changes) override;

private:
    enum class Guess : std::uint8_t { Rough, Predicted, Interpolated };
    struct Correction {
        Vector step;
        double length = 0;
    };

    void adopt(Orbit orbit);
    [[nodiscard]] Vector normal_to(const Vector& direction) const;
    std::optional<Point> newton(Vector u, const Vector& normal, Guess guess);
    bool factor(const Vector& u, const Vector& normal);
    Correction correction_at(const Vector& u);
    void iterate_by_chords(Vector& u, double last, double contraction, double goal);
    std::optional<Point> finished(std::optional<Point> point);
    [[nodiscard]] double error_at(const Vector& u) const;
    bool admits(const Vector& u);
    bool move_to_new_mesh(Point& point, const Vector& direction, std::initializer_list<Vector*> changes, Guess guess);

    PeriodicEquations equations_;
    double tolerance_;
    Vector factored_;  // The solution that the factors were made for, if they are still at hand.
    Vector plane_;     // The normal that they hold for.
    Trouble trouble_ = Trouble::Diverges;
};

}  // namespace odec::cycles
