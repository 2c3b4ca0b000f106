// What a device keeps of one run between launches, and the rows that it sends back. The kernel's builder and the host
// both use these names.
#pragma once

#include <cstddef>
#include <cstdint>

#include "runtime/formulas/routine_step.hpp"
#include "runtime/formulas/step_control.hpp"
#include "runtime/formulas/stiffness.hpp"

namespace odec::compiler::device {

enum class Stage : std::uint8_t {
    Running,
    Stiff,  ///< `auto` has left it to the second kernel.
    Done,
    Stopped,
    NeedsDriver,  ///< The CPU is to go on from its state.
    Void,         ///< Its state cannot be relied on, so the CPU is to do it from the start.
};

constexpr double number_of(Stage stage) { return static_cast<double>(stage); }

/// Under error control, a time as the sum of two numbers. At a fixed step, `high` is a point of the grid and `low` is
/// the time since that point, so that no precision limits the number of steps between two rows.
template <class Real>
using Place = runtime::BasicTime<Real>;

/// A time at which the run must report.
template <class Real>
struct Stop {
    Place<Real> place;
    Real time{};
};
inline constexpr std::size_t numbers_in_a_stop = 3;

/// The host sets the members down to `first_size`, and leaves the others at 0.
template <class Real>
struct Header {
    Real stage{};
    Place<Real> place;  ///< Where the next step starts.
    Real steps{};       ///< Under error control.
    Real rows{};        ///< That the last launch has written.
    Stop<Real> end;
    Real next_stop{};  ///< In the list that all runs share.
    Real last_stop{};  ///< The first of those that is not before the end.
    Real is_past_transient{};
    std::array<Real, 3> key{};  ///< Of its random numbers, in parts of `key_bits`.
    Real step{};                ///< The next to try.
    Real first_size{};          ///< Of the largest state.

    Real rejected{};
    Real events{};
    Real last_instant{};  ///< The time of the last crossing.
    Stop<Real> stop;
    Real has_begun{};
    Real longest{};  ///< The bound that the checks of earlier steps have left.
    runtime::PredictiveRule<Real> rule;
    Real routine_until{};  ///< No fixed step from a point before this one is scanned for its own sake.
    Real scanned{};        ///< How much of the step has been.
    Real aim{};            ///< Where in the step the next piece is to end.
    Real passes{};         ///< These three measure progress, since `window_start`.
    Real strain{};
    Real window_start{};
    Real has_tried{};  ///< This step, in an earlier pass.
    Real failures{};   ///< In a row.
    runtime::BasicStiffnessPolicy<Real> stiffness;
    runtime::BasicReviewSchedule<Real> choice;  ///< Of `auto`. It counts its steps down.
    Real review_step{};                         ///< Of growing modes.
    Real review_time{};
    std::array<Real, 3> draws{};  ///< The block of normals, its next word, and how many it has left.
};
inline constexpr unsigned key_bits = 18;
/// Of the member of a Header<double> at that offset.
constexpr std::size_t place_in_header(std::size_t bytes) { return bytes / sizeof(double); }
inline constexpr std::size_t header_size = place_in_header(sizeof(Header<double>));

/// Consecutive numbers of a record.
struct Span {
    std::size_t first = 0;
    std::size_t size = 0;

    [[nodiscard]] std::size_t end() const { return first + size; }
};

/// A record is a header and then these, in this order.
struct RecordLayout {
    Span window;        ///< The newest point, the older ones, and then their rates.
    Span memory, rows;  ///< Of an EngineLoop.
    Span parameters;
    Span modes;
    Span ranges;     ///< For each switch: its two bounds, and its recent change.
    Span growth;     ///< Of each Lyapunov vector, as in the runtime.
    Span stretches;  ///< What each has grown by since, which is not yet a logarithm.
    Span tallies;    ///< One for each mark, and then the least, the most and the sum of each tallied column.
    Span carries;    ///< What rounding has taken off each of those sums.

    [[nodiscard]] std::size_t size() const { return carries.end(); }
};

/// A row starts with its kind and a Place. A kind of 0 or more is that mark, with the model's columns after t.
struct RowKind {
    /// These three have the columns too. Unless marks are tallied, the values whose peaks are marked follow.
    static constexpr double stop = -1;
    static constexpr double stopped = -2;
    static constexpr double turn = -3;  ///< Then the noise of each of those.
    /// The step's length; its start, its middle and its end; the modes; and the parameters that events set.
    static constexpr double review = -4;
};
inline constexpr std::size_t row_heading = 3;

}  // namespace odec::compiler::device
