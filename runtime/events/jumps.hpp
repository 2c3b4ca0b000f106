// Fires the events whose conditions have turned true, and can try out what a jump would do.
#pragma once

#include <functional>
#include <span>

#include "runtime/events/chatter.hpp"
#include "runtime/events/turns.hpp"

namespace odec::runtime {

using EventObserver = std::function<void(std::size_t event, double t, std::span<const double> x)>;

/// All that a jump can change.
class Snapshot {
public:
    void take(const Problem& problem, const double* state);
    /// Of the states, only those that these events set. It leaves `x` alone.
    void take_targets(const Problem& problem, const double* state, std::span<const Firing> firings);
    /// Puts back the parameters.
    void restore(Problem& problem) const;
    void restore_targets(double* state) const;

    Vector x;

private:
    void take_parameters(const Setup& setup);

    List<std::pair<std::size_t, double>> targets_;
    Vector parameters_;
    List<char> given_;
    bool has_parameters_ = false;
};

class Jumps {
public:
    struct Effect {
        bool has_jumped = false;
        bool stops = false;
    };

    struct State {
        Vector were_true;
        List<Firing> called;  ///< They come from the agenda.
        List<PileUp> pile_ups;
        std::size_t last_fired = 0;
        Turns::State turns;
    };

    Jumps(Problem& problem, Agenda& agenda, Saltation* saltation, State& state);

    /// No event fires at the start, unless SBML asks for that. Says so of those that would have had an effect.
    void start(double t, const double* x);
    /// The agenda's events of this instant join the next that are due.
    void call_agenda(double t) { agenda_.take_due(t, state_.called); }
    /// Evaluates the conditions. True if some events are due.
    bool find_due(double t, const double* x);
    [[nodiscard]] const List<Firing>& due() const { return due_; }
    /// Fires those, in order.
    Effect fire(double t, double* x, double direction, bool is_in_cascade);
    /// The same changes to x and the parameters, but nobody is told.
    void try_out(std::span<const Firing> firings, double t, double* x);

    /// The last jump has sent a function back.
    void note_bounce(double speed, double rounding) { state_.pile_ups[state_.last_fired].note_bounce(speed, rounding); }
    /// The time that led up to the last jump: since the one before, or since the start.
    [[nodiscard]] double last_flight(double t) const;
    [[noreturn]] void report_pile_up(double t) const;
    [[noreturn]] void report_endless_cascade(double t) const;

    EventObserver observer;

private:
    bool find_values(const Firing& firing, double t, const double* x);
    void assign(std::size_t event, double* x);
    void pass_on_parameters();
    void postpone(std::size_t event, double t, const double* x, double direction);
    [[nodiscard]] std::string describe(std::size_t event) const;

    Problem& problem_;
    Agenda& agenda_;
    Saltation* saltation_;
    std::optional<Turns> turns_;
    Kernel* triggers_;
    Vector conditions_, values_;
    List<Firing> due_;
    bool has_set_parameters_ = false;  // What follows them has yet to be brought up to date.
    State& state_;
};

}  // namespace odec::runtime
