// What the driver steps with: a method, and a way of choosing its steps.
#pragma once

#include <memory>

#include "runtime/contract/methods.hpp"
#include "runtime/monitors/monitor.hpp"
#include "runtime/problem/lane.hpp"
#include "runtime/problem/segment.hpp"
#include "runtime/problem/tolerance.hpp"

namespace odec::runtime {

/// How far one call may go.
struct Reach {
    double limit;            ///< To land on, and never to pass.
    double next_row;         ///< No steps before this time need be seen one by one.
    std::int64_t steps = 1;  ///< The most to take.
    double goal = limit;     ///< Where the run is heading, past any breakpoints.
    /// The switches are left to kernels that screen them, so the first step that is not clear is the last.
    bool is_screened = false;
    double shortest = 0;  ///< A step that is no longer than this is the last too.
};

struct Trail;

class Stepper {
public:
    explicit Stepper(std::size_t states) : segment_(states) {}
    virtual ~Stepper() = default;

    /// Begins a run, which will go towards `goal`.
    virtual void start(double t, const double* x, double goal) = 0;
    /// Goes on after a jump in x or f, or in another direction.
    virtual void restart(Time t, const double* x) = 0;
    /// The parameters have moved a little. False if it has no past to keep, and so must be restarted.
    virtual bool follow_parameters() { return false; }
    /// Makes now what it would make on first need. A start must follow.
    virtual void prepare() {}
    virtual void keep_trail(Trail& trail) const = 0;
    /// It must have been started, and restarted where the trail ends.
    virtual void take_up(const Trail& trail) = 0;
    /// Bounds the first error-controlled step after a restart.
    virtual void start_gently(double /*longest_step*/) {}
    /// Takes at least one step, and says how many. Only the last can be described. Throws Failure, and may be
    /// interrupted; time() and state() are then those of the last step that was taken.
    virtual std::int64_t advance(const Reach& reach) = 0;
    /// The run has reached its end. Throws Failure if it has gone astray.
    virtual void finish() {}
    /// Where a step should end that is meant to end at `time`, if it may miss that by `slack`.
    [[nodiscard]] virtual double landing_near(double time, double /*slack*/) const { return time; }

    /// Whether it makes Lyapunov vectors orthonormal after each step, if it takes more than one.
    [[nodiscard]] virtual bool loops_with_vectors() const { return false; }

    /// The kernel with which the lanes of a vector can take steps, if there is one.
    [[nodiscard]] virtual const std::optional<KernelRequest>& lane_request() { return lane_request_; }
    [[nodiscard]] virtual Frame lane_frame(std::size_t width) = 0;
    /// Writes that kernel's inputs, and says how many steps it may take. If any, the next advance() reads its results.
    virtual std::int64_t offer(const Reach& reach, const Lane& lane) = 0;

    /// The dense output of the last step, built on first use. Ask before the next restart; a copy can be kept.
    const Segment& segment() {
        if (!std::exchange(has_segment_, true)) {
            segment_.start = step_start_;
            segment_.step = step_;
            describe(segment_);
        }
        return segment_;
    }
    void interpolate(double fraction, double* out) { segment().evaluate(fraction, out); }

    [[nodiscard]] Time time() const { return time_; }
    [[nodiscard]] const double* state() const { return state_; }
    [[nodiscard]] Time step_start() const { return step_start_; }
    [[nodiscard]] double step() const { return step_; }
    /// Whether a kernel has screened the last step, and found that no switch crosses in it.
    [[nodiscard]] bool is_clear() const { return is_clear_; }
    /// If not, a kernel may be able to locate the first.
    virtual std::optional<LocatedCrossing> locate_crossing() { return std::nullopt; }
    /// Where that step began, if it is not clear and routine steps came before it.
    [[nodiscard]] const double* state_before() const { return state_before_; }
    /// False partway through a fixed step.
    [[nodiscard]] bool is_at_step_end() const { return is_at_step_end_; }
    [[nodiscard]] Time time_at(double fraction) const {
        return fraction == 1 ? time_ : step_start_.plus(fraction * step_);
    }

protected:
    /// Writes the polynomial of the last step into a segment whose times are set.
    virtual void describe(Segment& segment) = 0;
    void set_last_step(Time start, double step) {
        step_start_ = start;
        step_ = step;
        has_segment_ = false;
    }

    Time time_, step_start_;
    double step_ = 0;
    const double* state_ = nullptr;
    const double* state_before_ = nullptr;
    bool is_at_step_end_ = true;
    bool is_clear_ = false;
    std::optional<KernelRequest> lane_request_;

private:
    Segment segment_;
    bool has_segment_ = false;
};

/// A stepper's last step, for monitors and components.
class LastStep final : public Step {
public:
    LastStep(Stepper& stepper, const Tolerance& in_force) : Step(in_force), stepper_(stepper) {
        t = stepper.step_start().high;
        h = stepper.step();
        end = stepper.time().high;
        after = stepper.state();
    }
    const Segment& segment() override { return stepper_.segment(); }

private:
    Stepper& stepper_;
};

}  // namespace odec::runtime
