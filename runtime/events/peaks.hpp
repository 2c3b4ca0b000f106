// The maxima of values that may jump. Each is reported only once the value has fallen from it, as a Climb tells.
#pragma once

#include "runtime/events/jumps.hpp"
#include "runtime/formulas/climb.hpp"
#include "runtime/stepping/stepper.hpp"

namespace odec::runtime {

/// Each value has an event whose condition is a switch, so it does not turn between two instants at which this is
/// called. That condition reads f, though, and in a stiff model f magnifies the errors of x until even the sign of the
/// slope is wrong. The peaks of such a *stiff* value are sought on the dense output of every step.
class Peaks {
public:
    /// The highest point since the value last rose.
    struct Summit {
        double t = 0;
        Snapshot point;
        Vector modes;
    };

    /// What is known of one value.
    struct Course {
        std::size_t event = 0;
        std::size_t place = 0;  ///< Among the triggers.
        double last = 0;        ///< The value after the last instant.
        Climb climb;
        bool is_stiff = false;
        Summit summit;
    };
    using State = List<Course>;

    /// `tolerance` is null if the run has no error control.
    Peaks(Problem& problem, const Tolerance* tolerance, const EventObserver& observer, State& state);

    void start(double t, const double* x);
    /// Around all that happens at one instant. `has_jumped` says whether an event changed anything.
    void begin_instant(double t, const double* x);
    void end_instant(double t, const double* x, bool has_jumped, double direction);
    /// For the part of the last step between these fractions, which holds no instant.
    void follow(Stepper& stepper, double from, double to);
    [[nodiscard]] bool must_see_each_step() const { return std::ranges::any_of(courses_, &Course::is_stiff); }
    /// The run ends here.
    void finish(double t, const double* x);

private:
    double noise_at(const Course& course, double t, const double* x, double value);
    void find_stiff_values(Stepper& stepper, double fraction);
    void climb(Course& course, Stepper& stepper, double from, double to);
    void descend_to(Course& course, double value);
    void visit(Course& course, double t, const double* x, double value, double shift);

    Problem& problem_;
    const Tolerance* tolerance_;
    const EventObserver& observer_;
    Kernel& triggers_;
    Vector arriving_, leaving_, nudged_, x_, sample_, slope_;
    Snapshot before_, after_, present_;
    Vector modes_before_;
    State& courses_;
};

}  // namespace odec::runtime
