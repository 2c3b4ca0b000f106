// Why a run could not go on: the time, the state at fault, the likely cause, and what to try.
#pragma once

#include <stdexcept>

#include "runtime/contract/methods.hpp"
#include "runtime/problem/tolerance.hpp"
#include "runtime/support/wording.hpp"

namespace odec::runtime {

/// remedy() says what to try for each, and names options through the front end's Wording.
enum class Cause : std::uint8_t {
    Domain,
    DomainAtFixedStep,
    UnreachableTolerance,
    BlowUp,
    CollapsedStep,
    Crawling,
    Stiffness,
    UnstableStep,
    UnstableIsland,
    PileUp,
    Budget,
    SmallState,
    // For the rest the remedy lies in the model's text or in the request, and the account gives it.
    UndefinedValue,
    UndefinedOutput,
    UnstableFormula,
    Pole,
    Sticking,
    Chatter,
    Schedule,
    Event,
    TrueAtStart,
    Cascade,
    Delay,
    Constraints,
    Branch,
    Onset,
    Inconsistent,
    Sensitivity,
    Direction,
    ShortJournal,
    Reversal,
    Starter,
    DelayedInput,
    Precision,
};

/// In whole sentences, or empty.
std::string remedy(Cause cause);

/// The driver turns it into an Outcome. Its what() also serves as the text of a warning.
class Failure : public std::runtime_error {
public:
    /// The account says what happened, and names no option.
    Failure(Cause cause, double t, const std::string& account);

    [[nodiscard]] Cause cause() const { return cause_; }
    [[nodiscard]] double time() const { return time_; }

private:
    Cause cause_;
    double time_;
};

/// The last good point, and where the run began.
struct LastPoint {
    double t;
    const double* x;
    const double* first_x;
};

/// Throws if a state or its rate is not finite.
void require_defined(const Problem& problem, double t, const double* x, const double* rates);
/// Throws or warns if a row holds what is not finite.
void check_row(Problem& problem, std::span<const double> row);

Failure no_solution(const Problem& problem, double t, const double* x, std::size_t unknown);
Failure unreachable_tolerance(const Problem& problem, double t, std::size_t state);
Failure collapsed_step(Problem& problem, const Tolerance& tolerance, const LastPoint& last, double h,
                       bool was_undefined, bool is_moving);
Failure crawling(Problem& problem, const Tolerance& tolerance, const LastPoint& last, double pace, double steps_to_go);
Failure passed_pole(const Problem& problem, double t, const double* x, std::size_t state);
Failure regrown_state(const Problem& problem, double t, std::size_t state, double atol);
Failure unresolved_state(const Problem& problem, double t, std::size_t state, double atol);
Failure too_stiff_to_split(const Problem& problem, double t, std::size_t state);
/// Its remedy depends on the methods that are to be had.
std::string stiffness_account(const Problem& problem, std::size_t state, const std::string& method, double pace,
                              double steps_to_go);
/// `result` is what the step gave, or null if its equation had no solution.
Failure failed_fixed_step(Problem& problem, const Plan& plan, const LastPoint& last, double h, const double* result);
/// At the end of a run at a fixed step: warns or throws if it has grown much, and its last step, from `before`, is
/// nothing like what f says.
void check_stability(Problem& problem, const Plan& plan, const LastPoint& last, double h, const double* before);
Failure out_of_budget(Problem& problem, const Tolerance& tolerance, double t, const double* x, Option limit,
                      const std::string& value);

}  // namespace odec::runtime
