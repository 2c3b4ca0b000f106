// What happens at an instant where a switch is crossed: modes change, events fire, and sliding begins or ends.
#pragma once

#include "runtime/events/chatter_guard.hpp"
#include "runtime/events/masks.hpp"
#include "runtime/events/peaks.hpp"
#include "runtime/events/sliding.hpp"
#include "runtime/events/timed.hpp"
#include "runtime/monitors/component.hpp"

namespace odec::runtime {

class Events {
public:
    struct Reaction {
        bool restarts = false;  ///< x or f has jumped. Only then can the problem's regime have changed.
        bool stops = false;
        double first_step = infinity;      ///< After a bounce, a longer one could miss the flight.
        std::optional<double> resumes_at;  ///< A rounding later, if f has no value at the instant itself.
    };

    struct State {
        Switches::State switches;
        TimedSwitches::State timed;
        Masks::State masks;
        Agenda::State agenda;
        Jumps::State jumps;
        ChatterGuard::State chatter;
        Sliding::State sliding;
        Peaks::State peaks;
        double goal = 0;
        double crossed_at = 0;  ///< The time of the last timed crossing, which the run's own may trail by a rounding.
    };

    Events(Problem& problem, const Tolerance& tolerance, State& state, Breakpoints& breakpoints,
           std::optional<double> fixed_step);

    [[nodiscard]] Switches& switches() { return switches_; }
    /// Gives the one before.
    EventObserver observe(EventObserver observer) { return std::exchange(jumps_.observer, std::move(observer)); }

    void foresee_sliding(double t, const double* x) {
        if (sliding_) sliding_->foresee(t, x);
    }
    /// Loads the kernels that it could need in the problem's present regime.
    void prepare();

    /// Sets the modes and the unknowns for a new run. No condition fires at its start.
    void start(double t, double* x, double goal);
    /// The run will go on to another goal, in the same direction.
    void extend(double t, const double* x, double goal);
    /// It will go the other way.
    Reaction turn(double t, double* x, double goal);

    /// The scanner has found a crossing. `before` is g on its near side. `is_evaluated` says that g is that of t and x.
    Reaction cross(double t, double* x, const Vector& before, bool is_evaluated = false);
    /// The run has come to the breakpoint of the timed switches.
    Reaction cross_timed(double t, double* x);
    /// It has come to that of the agenda.
    Reaction fire_scheduled_events(double t, double* x);
    /// For a map or noise, at the end of a step.
    Reaction sample(double t, double* x);
    /// The host has changed a state or a parameter. A smooth change leaves no kink for delays to bring round.
    Reaction disturb(double t, double* x, bool is_smooth = false);

    /// The run's rows end here, whether or not it has reached its goal.
    void finish(double t, const double* x) {
        if (peaks_) peaks_->finish(t, x);
    }

    /// If not, every crossing is a breakpoint, and steps need not be seen one by one.
    [[nodiscard]] bool needs_scan() const { return has_untimed_ || !masks_.empty(); }
    /// The scanner has come from one fraction of the last step to another, and found no crossing between.
    void follow(Stepper& stepper, double from, double to) {
        if (peaks_) peaks_->follow(stepper, from, to);
    }
    void after_scan(double t, const double* x);
    /// Whether that would do nothing, so that a step which is clear of crossings need not be seen.
    [[nodiscard]] bool is_quiet() const {
        return problem_.regime() == 0 && masks_.empty() && !switches_.has_bands_to_narrow() &&
               !(saltation_ && saltation_->rests_on_a_kink()) && !(peaks_ && peaks_->must_see_each_step());
    }

private:
    [[nodiscard]] double switch_time(double t) const;
    void evaluate(double t, const double* x) { switches_.evaluate(switch_time(t), x); }
    /// Whether a change of mode leaves every g as it is.
    [[nodiscard]] bool is_flat() const { return !reads_modes_ && !is_sliding() && problem_.info.unknowns == 0; }
    [[nodiscard]] bool is_sliding() const { return sliding_ && sliding_->is_active(); }
    [[nodiscard]] bool has_stayed(const Crossing& crossing) const;
    [[nodiscard]] bool heads_back(const Crossing& crossing, const Vector& drifts) const;

    void collect_crossings(const Vector& before);
    void refuse_false_impacts(double t, const double* x);
    Reaction pass(double t, double* x, bool is_collected);
    void settle(double t, double* x, bool may_touch = false);
    void settle_modes(double t, double* x, bool may_touch);
    bool settle_components(double t, double* x);
    void tell_components(double t, bool has_jumped);
    void touch(std::size_t i, double t, const double* x);
    void react(double t, double* x, Reaction& reaction);
    void keep_sides(double t, const double* x);
    bool carries_along(std::size_t i, double t, const double* x);
    bool cancel_returns(double t, const double* x);
    bool enter_sliding(Sliding& sliding, double t, double* x);
    bool depart(double t, const double* x, Reaction& reaction);
    void schedule(double t, const double* x);

    Problem& problem_;
    const Tolerance& tolerance_;
    State& state_;
    Breakpoints& breakpoints_;
    std::optional<double> fixed_step_;
    Switches switches_;
    TimedSwitches timed_;
    Masks masks_;
    Agenda agenda_;
    std::unique_ptr<Saltation> saltation_;  // Null without tangents, and for a map, whose instants do not move.
    Jumps jumps_;
    ChatterGuard chatter_;
    std::optional<Peaks> peaks_;
    std::optional<Sliding> sliding_;
    bool has_untimed_;
    int max_depth_ = 0;
    bool reads_modes_ = false;  // Some g may, if only to go on past a branch point.

    // The present instant.
    List<Crossing> crossings_;
    List<std::size_t> unsettled_, changed_;
    List<Firing> fired_;
    List<Instant::Change> changes_;
    Vector unsettled_g_, unjumped_g_, trial_g_, trial_x_;
    Snapshot unjumped_, jumped_;
    bool is_disturbed_ = false;
    bool has_jumped_ = false;
    bool has_left_surface_ = false;
};

}  // namespace odec::runtime
