// A second opinion on each step, from the model itself, for what an engine's error estimate cannot see.
#pragma once

#include "runtime/problem/segment.hpp"
#include "runtime/stepping/pole_guard.hpp"

namespace odec::runtime {

/// A step that has passed its engine's error test, and can still be taken back.
class Candidate {
public:
    virtual ~Candidate() = default;
    /// Built on first use.
    virtual const Segment& segment() = 0;

    double t = 0;
    double h = 0;
    const double* before = nullptr;
    const double* after = nullptr;
};

class StepCheck {
public:
    explicit StepCheck(Problem& problem);

    /// If not, the model needs no check: the rest is never called, and its routine steps stay in their lanes.
    [[nodiscard]] bool is_active() const { return step_limit_ != nullptr || pole_guard_; }

    void start(double t);
    /// Asked before each attempt.
    double longest_step(double t, const double* x, double remaining);
    /// If so, the step is taken back, and longest_step() must then be shorter than it.
    bool refuses(Candidate& step);
    void report(std::vector<std::string>& warnings);

private:
    Kernel* step_limit_ = nullptr;
    std::optional<PoleGuard> pole_guard_;
};

}  // namespace odec::runtime
