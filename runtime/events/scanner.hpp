// Finds, on a step's segment, where a switching function first leaves the range in which its mode holds.
#pragma once

#include "runtime/events/features.hpp"
#include "runtime/stepping/stepper.hpp"

namespace odec::runtime {

/// A switching function may vary far faster than the states, so the scanner keeps a step size of its own: it goes
/// through each step in pieces on which every function is nearly a parabola.
class Scanner {
public:
    enum class Result { Clear, Crossing, Unfinished };

    Scanner(Problem& problem, Switches& switches)
        : switches_(switches), features_(problem, switches), x_(problem.size) {}

    void reset() {
        piece_ = resolved_piece_ = 0;
        is_past_singularity_ = false;
    }
    /// The functions have jumped, so their last piece says nothing of the next.
    void forget_changes() { resolved_piece_ = 0; }
    void begin_step(Stepper& stepper);
    /// Scans on from where it stopped in this step. After a crossing the position is just past it.
    Result scan(Stepper& stepper);

    [[nodiscard]] double position() const { return position_; }
    /// The functions just before the crossing. NaN for one that changed sign at a pole.
    [[nodiscard]] const Vector& before() const { return before_; }

private:
    void sample(Stepper& stepper, double fraction, Vector& g);
    [[nodiscard]] bool is_plainly_clear() const;
    [[nodiscard]] double trusted_share() const;
    [[nodiscard]] double place(std::size_t k, double end) const;
    double stop_before_features(Stepper& stepper, double end);
    double resolve(Stepper& stepper, double end);
    void locate(Stepper& stepper, double inside, double outside);

    Switches& switches_;
    Features features_;
    bool may_hide_features_ = false;    // In this step.
    bool is_past_singularity_ = false;  // No piece has been tame since one that no cutting made so.
    Vector x_, before_, trial_, last_change_, noise_;
    std::int64_t cuts_in_step_ = 0;
    std::array<Vector, Resolution::places.size()> samples_;
    double position_ = 0;
    double piece_ = 0;           // The length of the next piece, in time.
    double resolved_piece_ = 0;  // That of the last one with inner samples; 0 if there is none.
};

}  // namespace odec::runtime
