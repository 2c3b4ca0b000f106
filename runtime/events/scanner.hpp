// Finds, on the dense output, where a switching function first leaves the range in which its mode holds.
#pragma once

#include <array>

#include "runtime/stepping/stepper.hpp"

namespace odec::runtime {

/// The switching functions at the present point, and the closed range of each.
struct Watch {
    Vector g, low, high;

    /// Negative outside the range. An undefined g is never outside.
    [[nodiscard]] double margin(std::size_t i, double value) const { return std::min(value - low[i], high[i] - value); }
    [[nodiscard]] bool is_outside(std::size_t i, double value) const { return value < low[i] || value > high[i]; }
};

/// A switching function may vary far faster than the states, so the scanner keeps a step size of its own: it goes
/// through each step in pieces on which every function is nearly a parabola.
class Scanner {
public:
    enum class Result { Clear, Crossing, Unfinished };

    Scanner(Problem& problem, Watch& watch);

    void reset();
    void begin_step() { position_ = 0; }
    /// Scans on from where it stopped in this step. After a crossing the position is just past it.
    Result scan(Stepper& stepper);

    [[nodiscard]] double position() const { return position_; }
    /// The functions just before the crossing, and where that was.
    [[nodiscard]] const Vector& before() const { return before_; }
    [[nodiscard]] double position_before() const { return position_before_; }

private:
    void sample(Stepper& stepper, double fraction, Vector& g);
    [[nodiscard]] bool is_any_outside(const Vector& g) const;
    [[nodiscard]] bool is_plainly_clear() const;
    [[nodiscard]] double trusted_share() const;
    void locate(Stepper& stepper, double inside, double outside);

    Kernel& switches_;
    Watch& watch_;
    Vector x_, before_, trial_, last_change_;
    std::array<Vector, 4> samples_;
    double position_ = 0;
    double position_before_ = 0;
    double piece_ = 0;       // The length of the next piece, in time.
    double last_piece_ = 0;  // That of `last_change_`; 0 if there is none.
};

}  // namespace odec::runtime
