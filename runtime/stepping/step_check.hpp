// A second opinion on each step, from the model itself, for what an engine's error estimate cannot see.
//
// An estimate holds if every nonlinear operation is tame across the step. A step over which some are not still passes
// if interval arithmetic shows that they cannot change the result. Otherwise it is cut into pieces of those two kinds,
// and passes if its segment satisfies the equations on each.
#pragma once

#include "runtime/problem/argument_sampler.hpp"
#include "runtime/problem/segment.hpp"
#include "runtime/stepping/small_states.hpp"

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
    StepCheck(Problem& problem, const Tolerance& tolerance, SmallStates& small_states);

    /// If not, the model needs no check, and the rest is never called.
    [[nodiscard]] bool is_active() const { return is_active_; }

    void start(double t);
    void lift_limit() {
        longest_ = infinity;
        refusals_ = 0;
    }
    [[nodiscard]] double longest_step() const { return longest_; }
    /// If so, the step is taken back, and longest_step() is shorter than it.
    bool refuses(Candidate& step);
    /// For a step that its engine knows to be tame.
    void pass() {
        if (longest_ == infinity) return;
        refusals_ = 0;
        longest_ = ++passes_ < steps_under_limit ? 2 * passes_ * longest_ : infinity;
    }
    /// Adds a warning, once a run, if a step was let past a pole.
    void report(std::vector<std::string>& warnings) const;

private:
    /// An engine would otherwise grow its step straight back to the length that was refused.
    static constexpr int steps_under_limit = 3;

    /// In fractions of the step.
    struct Piece {
        double from, to;
    };

    bool is_tame(const Segment& segment, Piece piece);
    double effect(const Segment& segment, Piece piece);
    bool hold_unresolved_states(const Segment& segment);
    void hold(double* x) const;
    double defect(const Segment& segment, double fraction);
    bool is_plausible(const Segment& segment);
    double trusted_share(const Candidate& step, const Segment& segment);
    double share_for_small_states(const Segment& segment);
    void note_pole(const Candidate& step, const Segment& segment);

    Problem& problem_;
    const Tolerance& tolerance_;
    SmallStates& small_states_;
    bool is_active_;
    ArgumentSampler sampler_;
    AlignedVector low_, high_, rates_, slope_, weights_;
    Vector held_;  // The value that each state is taken to keep, or NaN if it follows the segment.
    std::vector<std::uint8_t> verdicts_;   // For the whole step.
    bool is_whole_step_enclosed_ = false;  // By low_ and high_.
    double start_ = 0;
    double longest_ = infinity;
    int refusals_ = 0;  // In a row.
    int passes_ = 0;    // Since the last refusal.
    std::string warning_;
};

}  // namespace odec::runtime
