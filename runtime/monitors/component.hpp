// How a kind of equation beyond x′ = f(t, x) plugs into a run. A plain model has no component, and a run that has one
// takes no routine steps, unless whatever takes those stands in for it.
#pragma once

#include <span>

#include "runtime/monitors/monitor.hpp"
#include "runtime/problem/lane.hpp"

namespace odec::runtime {

/// What has happened at an instant between two steps.
struct Instant {
    struct Change {
        const Switch* about;
        double old_mode, mode;
    };

    double t = 0;
    bool has_jumped = false;  ///< An event or the host has set a state or a parameter.
    std::span<const Change> changes;
};

/// The hooks are listed in the order in which a run meets them, and do nothing unless overridden.
class Component : public Monitor {
public:
    /// It comes before the modes are set for a new run.
    virtual void start(double /*t*/, const double* /*x*/) {}
    /// The run goes on from x: at its start, after a jump, or from within the last step. Throws Failure.
    virtual void restart(double /*t*/, const double* /*x*/) {}

    /// The owner of the tolerance asks this after each step and restart, and lends its own atol.
    virtual void propose_atol(const Tolerance&, double /*t*/, const double* /*x*/, std::span<double> /*atol*/) {}
    [[nodiscard]] virtual double longest_step() const { return infinity; }
    /// Whether a fixed step of this length can be taken only if another has come before it.
    [[nodiscard]] virtual bool needs_earlier_step(double /*h*/) const { return false; }
    /// Whether the steps' own errors keep it swinging about a singular point, which only a damping engine can end.
    [[nodiscard]] virtual bool rings() const { return false; }
    /// Whether it only looks after tangents, which a lane that takes one step at a time can do in its place.
    [[nodiscard]] virtual bool keeps_tangents() const { return false; }
    virtual void enter_lane(const Lane&, const Tolerance&) {}
    /// It comes before each attempt.
    virtual void expect_step(double /*h*/) {}
    /// It comes only under error control.
    Verdict judge(Step&) override { return {}; }
    /// The step has passed, and its end, x, may be moved by about its error. Throws Failure.
    virtual void correct(Step&, double* /*x*/) {}
    /// The step has been accepted, and is not yet searched for crossings. `is_free` says that no limit shortened it.
    virtual void record(Step&, bool /*is_free*/) {}
    /// No event has cut the step short. Throws Failure.
    virtual void arrive(Step&) {}
    /// Makes a point consistent, for a row. It gives the failure if it cannot.
    virtual std::optional<Failure> project(double /*t*/, double* /*x*/) { return std::nullopt; }

    /// It comes before any mode changes at an instant.
    virtual void begin_instant(double /*t*/, const double* /*x*/, bool /*is_by_host*/) {}
    /// A mode or a state has changed. It says whether it moved x in turn. Throws Failure.
    virtual bool settle(double /*t*/, double* /*x*/) { return false; }
    /// It comes only if the method restarts after the instant, and says whether the past has a new kink.
    virtual bool end_instant(const Instant&) { return false; }
};

}  // namespace odec::runtime
