// What the driver steps with: a method, and a way of choosing its steps.
#pragma once

#include <memory>

#include "runtime/contract/methods.hpp"
#include "runtime/engines/acceptance.hpp"
#include "runtime/problem/segment.hpp"
#include "runtime/problem/tolerance.hpp"

namespace odec::runtime {

/// How far one call may go.
struct Reach {
    double limit;            ///< To land on, and never to pass.
    double next_row;         ///< No steps before this time need be seen one by one.
    std::int64_t steps = 1;  ///< The most to take.
};

class Stepper {
public:
    explicit Stepper(std::size_t states) : segment_(states) {}
    virtual ~Stepper() = default;

    /// Another like this one, for the regime that the problem is now in. It must not outlive this one.
    virtual std::unique_ptr<Stepper> make_sibling() = 0;

    /// Begins a run, which will go towards `goal`.
    virtual void start(double t, const double* x, double goal) = 0;
    /// Whether a state has grown from below its atol. The run must then begin again, with start_again().
    [[nodiscard]] bool has_lost_a_state() const { return has_lost_a_state_; }
    virtual void start_again(double t, const double* x, double goal) { start(t, x, goal); }
    /// Goes on after a jump in x or f, or in another direction.
    virtual void restart(Time t, const double* x) = 0;
    /// Bounds the first error-controlled step after a restart.
    virtual void start_gently(double longest_step) = 0;
    /// Takes at least one step, and says how many. Throws Failure.
    virtual std::int64_t advance(const Reach& reach) = 0;
    /// Called now and then, and at the end: throws Failure for a run that cannot finish or has gone astray.
    virtual void inspect(double limit, bool is_over, std::vector<std::string>& warnings) = 0;

    /// Where a step should end that is meant to end at `time`, if it may miss that by `slack`.
    [[nodiscard]] virtual double landing_near(double time, double /*slack*/) const { return time; }

    /// The kernel with which the lanes of a vector can take steps, if there is one.
    [[nodiscard]] virtual std::optional<KernelRequest> lane_request() = 0;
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
    bool is_at_step_end_ = true;
    bool has_lost_a_state_ = false;

private:
    Segment segment_;
    bool has_segment_ = false;
};

}  // namespace odec::runtime
