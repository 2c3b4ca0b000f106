// Two monitors for what an engine's error estimate cannot see. It holds only if the step resolves every nonlinear
// operation of f, so they look into the steps that do not.
#pragma once

#include "runtime/monitors/monitor.hpp"
#include "runtime/monitors/small_states.hpp"
#include "runtime/problem/argument_sampler.hpp"

namespace odec::runtime {

/// Its ends are fractions of a step.
struct Piece {
    double from = 0;
    double to = 1;
};

/// Tells which operations a piece of a step resolves, and bounds the effect of the others by interval arithmetic.
class OperationBounds {
public:
    explicit OperationBounds(Problem& problem);

    /// What a state does within a few times its atol is noise, which no step could resolve. This holds such states, and
    /// says whether there is any.
    bool hold_noise(const Segment& segment, const Tolerance& tolerance);
    bool resolves(const Segment& segment, const double* before, const double* after);
    bool resolves(const Segment& segment, Piece piece);
    /// Each operation has one, from the last call that said no.
    [[nodiscard]] const List<std::uint8_t>& verdicts() const { return sampler_.verdicts(); }
    /// The most that the unresolved operations could change a state in the whole step, times its weight, if they went
    /// on as in this piece.
    double effect(const Segment& segment, Piece piece, const AlignedVector& weights);
    /// The state whose rate had the widest bound in that.
    [[nodiscard]] std::size_t most_affected() const;

    /// The value that each state is taken to keep, or NaN if it follows the segment. It may be empty.
    Vector held;

private:
    void hold(double* x) const;

    Problem& problem_;
    ArgumentSampler sampler_;
    AlignedVector low_, high_, bounds_;
};

/// A step passes if its unresolved operations cannot change the result. Otherwise it is cut into pieces that are
/// resolved or without effect, and passes if its segment satisfies the equations on each.
class ResolutionMonitor final : public Monitor {
public:
    explicit ResolutionMonitor(Problem& problem);
    Verdict judge(Step& step) override;

private:
    double defect(const Segment& segment, double fraction);
    bool is_plausible(const Segment& segment);
    double trusted_fraction(const Segment& segment);

    Problem& problem_;
    OperationBounds bounds_;
    AlignedVector weights_, x_, rates_, slope_, nudged_rates_;
    List<std::uint8_t> verdicts_;  // They are those of the whole step.
};

/// A state below its atol is below the notice of the error test, and so is a brief spell in which it would grow. This
/// judges the step again as if such states were just large enough to count.
class HiddenGrowthMonitor final : public Monitor {
public:
    HiddenGrowthMonitor(Problem& problem, const SmallStates& small_states);
    Verdict judge(Step& step) override;

private:
    const Problem& problem_;
    const SmallStates& small_states_;
    OperationBounds bounds_;
    AlignedVector weights_;
};

}  // namespace odec::runtime
