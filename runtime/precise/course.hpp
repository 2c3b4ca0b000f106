// What the parts of a run in double-double share.
//
// Only the steps need 32 digits. The limits, the checks of resolution and the accounts of a failure are those of any
// run, and work on the same model in doubles.
#pragma once

#include "runtime/precise/pairs.hpp"
#include "runtime/problem/failure.hpp"
#include "runtime/problem/segment.hpp"

namespace odec::runtime {

inline constexpr double default_precise_rtol = 1e-30;
inline constexpr double finest_precise_rtol = 1e-33;
/// So small that every state keeps its digits, and nothing has to watch for one that grows back from its atol.
inline constexpr double default_precise_atol = 1e-100;

/// The kernels are bound to the run's parameters, and their arrays are Pairs.
struct PreciseProblem {
    Kernel* first_order = nullptr;  ///< These two are TaylorFirst and TaylorNext.
    Kernel* next_order = nullptr;
    Kernel* step = nullptr;     ///< The parts of the scheme's StandaloneStep, one after another.
    Kernel* outputs = nullptr;  ///< Null if there are none.
    std::optional<FixedScheme> scheme;
    std::size_t unknowns = 0;  ///< Of that step.

    DoubleDouble from, to;
    std::optional<DoubleDouble> step_length;  ///< Positive.
    Pairs start;
    bool is_bounded = false;  ///< By a limit of steps or of time.
};

class Course {
public:
    Course(const PreciseProblem& exact, Problem& rounded, const Plan& asked);

    /// Counts work, in evaluations of f, and polls for interrupts now and then.
    void spend(std::int64_t work);
    /// It lasts until the next call.
    LastPoint rounded(DoubleDouble t, const Pairs& x);
    [[nodiscard]] bool is_before(DoubleDouble a, DoubleDouble b) const { return direction > 0 ? a < b : b < a; }
    /// Whether two times differ only by rounding.
    [[nodiscard]] bool is_at(DoubleDouble a, DoubleDouble b) const;

    const PreciseProblem& precise;
    Problem& problem;
    const Plan& plan;
    const Tolerance tolerance;
    const double direction;

private:
    Vector first_x_, x_;
    std::int64_t work_ = 0;  // Since the last poll.
};

class PreciseMethod {
public:
    virtual ~PreciseMethod() = default;
    /// Takes one step, and none past the limit. Throws Failure.
    virtual void advance(DoubleDouble limit) = 0;
    /// For times within the last step, but for the rounding of doubles, and in their order.
    virtual void state_at(DoubleDouble t, Pairs& x) = 0;
    /// The last step in doubles, for pictures. The segment's times are set.
    virtual void describe(Segment& segment) = 0;
    virtual void finish() {}

    [[nodiscard]] DoubleDouble time() const { return time_; }
    [[nodiscard]] DoubleDouble step_start() const { return step_start_; }
    /// It may hold more after the states.
    [[nodiscard]] const Pairs& state() const { return x_; }

protected:
    DoubleDouble time_, step_start_;
    Pairs x_;
};

}  // namespace odec::runtime
