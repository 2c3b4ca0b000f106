// A second opinion on a step that has passed its engine's error test.
#pragma once

#include <optional>
#include <string_view>

#include "runtime/problem/failure.hpp"
#include "runtime/problem/segment.hpp"

namespace odec::runtime {

/// A step, as those see it who judge it or follow it.
class Step {
public:
    explicit Step(const Tolerance& in_force) : tolerance(in_force) {}
    virtual ~Step() = default;
    /// It is built on first use.
    virtual const Segment& segment() = 0;

    const Tolerance& tolerance;
    double t = 0;  ///< Where it starts.
    double h = 0;
    double end = 0;  ///< It is set once the step has passed the monitors.
    const double* before = nullptr;
    const double* after = nullptr;
    int refusals = 0;         ///< How many attempts from this point the monitors have refused.
    bool is_resolved = true;  ///< Whether it resolves every operation of f: see formulas/resolution.hpp.
};

struct Verdict {
    enum class Kind : std::uint8_t {
        Accept,
        Retry,    ///< The next attempt is no longer than `step`.
        Project,  ///< The run goes on from a point nearby.
        Fail,
    };

    static Verdict retry(std::string_view reason, double step) { return {Kind::Retry, reason, step}; }
    static Verdict project(std::string_view reason) { return {Kind::Project, reason}; }
    static Verdict fail(Failure failure) { return {Kind::Fail, "no-progress", 0, std::move(failure)}; }

    Kind kind = Kind::Accept;
    std::string_view reason;  ///< The word for the log of steps.
    double step = infinity;
    std::optional<Failure> failure;  ///< With Accept, it is a warning.
};

/// A monitor changes nothing of the run, and calls no other. The first that does not accept a step decides.
class Monitor {
public:
    virtual ~Monitor() = default;
    virtual Verdict judge(Step& step) = 0;
};

}  // namespace odec::runtime
