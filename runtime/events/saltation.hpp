// Carries the tangents across an instant whose time moves with the perturbation.
//
// If it comes later by dτ, the perturbed run meets it at S + f⁻ dτ from this one. The events' assignments map that
// difference as they do the states, and f⁺ dτ is then taken off again. Causes that only happen to coincide move
// differently, so they are passed one after another.
#pragma once

#include "runtime/events/agenda.hpp"
#include "runtime/events/switches.hpp"

namespace odec::runtime {

class Saltation {
public:
    Saltation(Problem& problem, Switches& switches);

    /// Warns if the run starts on a switch that a perturbation would move it off.
    void start(double t, const double* x);
    /// Likewise for a kink, which matters only if the run stays on it.
    void after_step(double t, const double* x);
    [[nodiscard]] bool rests_on_a_kink() const { return !kinks_.empty(); }

    /// Call this before any mode changes. The other calls work on this x, until end().
    void begin(double t, double* x, std::span<const Crossing> crossings);
    /// Call this before an event's right-hand sides are evaluated.
    void take_up(const Firing& firing);
    /// Call this after the event's targets are set.
    void note_assigned(std::size_t event);
    /// How the time moves at which the event that was taken up, and now begins to wait, will take effect.
    [[nodiscard]] Vector shifts_after_wait(std::size_t event);
    /// Call this before the mode of a switch that is on its level is changed.
    void follow_switch(std::size_t i);
    /// Whether the perturbations move that switch.
    [[nodiscard]] bool moves(std::size_t i);
    /// True if a tangent has jumped. Throws Failure if one is no longer finite.
    bool end();

private:
    struct Origin {
        Vector shifts;
        List<Crossing> crossings;
    };

    [[nodiscard]] std::span<double> shifts() {
        return {layout_.shifts.in(problem_.setup.instant.data()), layout_.directions};
    }
    [[nodiscard]] double* drifts() { return layout_.drifts.in(problem_.setup.instant.data()); }
    [[nodiscard]] bool is_at_level(std::size_t i) const;
    void warn_if_moved(double t, const double* x, std::span<const std::size_t> touched, std::string_view how);
    void find_changes(double t, const double* x);
    [[nodiscard]] bool is_moved(std::size_t i) const;
    [[nodiscard]] Vector shifts_of(std::size_t i);
    void survey(std::span<const Crossing> held);
    void shift_to(const Vector& next);
    void close();

    Problem& problem_;
    Switches& switches_;
    InstantLayout layout_;
    double t_ = 0;
    double* x_ = nullptr;
    bool has_jumped_ = false;
    List<std::size_t> kinks_;  // The run has been on these ever since it began.
    List<Origin> causes_;
    List<Vector> turned_true_;  // For each condition, the shifts under which it did, if not the present ones.
    Vector rates_, changes_, slopes_, conditions_, were_true_, saved_modes_;
};

}  // namespace odec::runtime
