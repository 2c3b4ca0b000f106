// Finds, on a step's segment, where a switching function first leaves the range in which its mode holds.
#pragma once

#include "runtime/events/features.hpp"
#include "runtime/events/screen.hpp"
#include "runtime/stepping/stepper.hpp"

namespace odec::runtime {

/// A switching function may vary far faster than the states, so the scanner keeps a step size of its own: it goes
/// through each step in pieces on which every function is nearly a parabola. Many affine functions go to the
/// screen first.
class Scanner {
public:
    enum class Result { Clear, Crossing, Unfinished };

    Scanner(Problem& problem, Switches& switches);

    void reset();
    /// For the problem's present regime.
    void prepare() { features_.are_possible(); }
    /// The functions have jumped, so their last piece says nothing of the next.
    void forget_changes() { resolved_piece_ = 0; }

    /// Kernels can screen steps for as long as the scanner would take each as one piece: one with inner samples, or for
    /// a fixed step of this length, without.
    [[nodiscard]] bool trusts_whole_steps() const;
    [[nodiscard]] bool trusts_ends(double step) const;
    [[nodiscard]] WatchedRanges ranges() {
        return {switches_.scanned.view().low, switches_.scanned.view().high, last_change_.data()};
    }
    /// In place of a scan, for a step that is clear.
    void pass_over(const Stepper& stepper) { switches_.evaluate(stepper.time().high, stepper.state()); }
    /// Before the scan of a step that follows clear ones.
    void catch_up(const Stepper& stepper);

    void begin_step(Stepper& stepper);
    /// In place of that and the first scan. False, and nothing changes, if the functions do not bear the kernel out.
    bool take_crossing(const LocatedCrossing& crossing, Time start, double step);
    /// Scans on from where it stopped in this step. After a crossing the position is just past it.
    Result scan(Stepper& stepper);
    /// Whether the crossing that has been taken only marks a peak or a section, and is all that happens in its step.
    [[nodiscard]] bool is_at_lone_mark() const { return is_rest_clear_; }
    /// The count for this step so far.
    [[nodiscard]] std::int64_t pieces() const { return pieces_; }
    [[nodiscard]] double position() const { return position_; }
    /// The state at that position. It lasts until the scan goes on.
    const double* state(Stepper& stepper);
    /// Those that have crossed, just before they did. NaN for one that changed sign at a pole.
    [[nodiscard]] const Vector& before() const { return before_; }

private:
    void fit_regime();
    void sample(Stepper& stepper, double fraction, Vector& g);
    std::optional<Result> scan_by_screen(Stepper& stepper);
    bool step_past_root(Stepper& stepper);
    [[nodiscard]] bool is_plainly_clear() const;
    [[nodiscard]] double trusted_fraction() const;
    [[nodiscard]] double place(std::size_t k, double end) const;
    double stop_before_features(Stepper& stepper, double end);
    double resolve(Stepper& stepper, double end);
    void locate(Stepper& stepper, double inside, double outside, std::optional<double> guess);
    [[nodiscard]] double guess_crossing(std::size_t k) const;

    Switches& switches_;
    Features features_;
    std::optional<Screen> screen_;
    bool is_rest_clear_ = false;        // A kernel has located the only crossing of this step.
    bool is_screened_ = false;          // The rest of this step.
    double overshoot_ = 0;              // How long after a polynomial's root its function has lately crossed.
    bool may_hide_features_ = false;    // It describes the present step.
    bool is_past_singularity_ = false;  // No piece has been resolved since one that no cutting made so.
    Vector x_, before_, trial_, last_change_, noise_;
    std::int64_t cuts_in_step_ = 0;
    std::int64_t pieces_ = 0;
    std::array<Vector, ScanResolution::places.size()> samples_;
    double position_ = 0;
    double sampled_ = -1;             // The fraction at which x_ holds the state, if any.
    double crossed_at_ = -1;          // That of the last crossing in this step, if any.
    double piece_ = 0;                // The length of the next piece, in time.
    double resolved_piece_ = 0;       // That of the last one with inner samples; 0 if there is none.
    double scanned_step_ = 0;         // The length of the last.
    bool was_plainly_clear_ = false;  // It describes the last piece.
};

}  // namespace odec::runtime
