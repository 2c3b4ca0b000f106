// Decides when the solution slides along a switch, in Filippov's sense, and when it leaves. The compiler writes the
// equations of the motion, as a regime of the problem, so every engine follows it with its own formula.
#pragma once

#include <span>

#include "runtime/events/switches.hpp"

namespace odec::runtime {

/// Switches that the model spells differently can share a surface, as those of sign(v) and v > 0 do. They are found
/// by their gradients, and are held together, with the modes that they have on the surface itself.
class Sliding {
public:
    enum class Entry {
        None,
        Passes,  ///< The other switches of the surface have been taken across too.
        Slides,
        Refused,  ///< Both sides point at the surface, but its equations are too large or have no solution.
    };

    struct State {
        Surfaces known;              ///< The regime's, in order. It only grows, so few regimes are compiled.
        List<std::size_t> contacts;  ///< The switch that defines each surface that the solution is on.
        Vector levels;
        bool is_foreseen = false;  ///< `known` has had all the surfaces from the start, and outlasts the run.
        List<int> senses;          ///< +1 if a switch's function rises with that of its surface.
    };

    /// At a fixed step, the solution may drift off a surface by what `fixed_step` allows; otherwise that is 0.
    Sliding(Problem& problem, const Tolerance& tolerance, Switches& switches, double fixed_step, State& state);

    void reset();
    /// Makes every surface that shows at this point part of the regime, so that none has to be compiled later.
    void foresee(double t, const double* x);
    [[nodiscard]] bool is_active() const { return !state_.contacts.empty(); }

    /// Call this when the direction of time has changed, and then leave_or_project().
    void follow_direction();

    /// Call this for a crossing whose function heads straight back. It may move x onto the surface.
    Entry enter(double t, double* x, const Crossing& crossing);
    /// Leaves the surfaces that no longer attract, and goes back onto those that x has drifted from. True if it did.
    bool leave_or_project(double t, double* x);
    /// Leaves the surfaces that a jump has taken x from. `before` is g before it. True if there were any.
    bool drop_displaced(double t, const double* x, const Vector& before);

private:
    /// How the function that defines a surface changes, just below it and just above.
    struct Drifts {
        double below, above;

        [[nodiscard]] bool attract() const { return below > 0 && above < 0; }
    };

    using Surface = Surfaces::value_type;

    void find_gradients(double t, const double* x);
    void gather(std::size_t lead, Surface& surface);
    bool compiles();
    bool learn();
    void learn_the_rest();
    void apply_regime();
    [[nodiscard]] std::size_t number_of(std::size_t lead) const;

    double drift_on_side(double t, const double* x, const Surface& surface, int side, Kernel& rates, Vector& f);
    Drifts find_drifts(double t, const double* x, const Surface& surface, Kernel& rates);
    bool project(double t, double* x, const Surface& surface, Drifts drifts);
    void hold(double t, const double* x, const Surface& surface, Drifts drifts);
    void leave(double t, const double* x, const Surface& surface, int side);
    void deactivate(double t, const double* x, std::size_t lead);
    void reconsider(double t, double* x, std::size_t lead);

    Problem& problem_;
    const Tolerance& tolerance_;
    Switches& switches_;
    double fixed_step_;
    ModeLayout layout_;
    Kernel& plain_rates_;
    State& state_;
    Surface surface_;
    std::array<Vector, 2> gradients_;
    Vector roundings_, below_, above_, slopes_, saved_modes_, saved_x_;
};

}  // namespace odec::runtime
