// A compiled model, as the runtime sees it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "runtime/contract/kernel.hpp"

namespace odec::runtime {

/// A condition of the model. Kernels read its mode, which changes only where the run has located a crossing of g.
struct Switch {
    enum class Kind : std::uint8_t {
        Positive,     ///< The mode is g > 0.
        NonNegative,  ///< g ≥ 0.
        Zero,         ///< g = 0, or is changing sign.
        Floor,        ///< ⌊g⌋.
        Piece,        ///< How many of the knots are at or below g.
        Pin,          ///< Whether `state` is held at zero. g is the state while it is free, and minus its rate if not.
    };

    Kind kind = Kind::Positive;
    bool in_rates = false;
    bool jumps = false;           ///< It is more than a kink.
    bool can_slide = false;       ///< f jumps there, and g depends on the states.
    bool is_timed = false;        ///< g is linear in t and reads no state that moves, so its crossings are known ahead.
    bool is_affine = false;       ///< g is linear in t and the states that move, for as long as no mode changes.
    int depth = 0;                ///< More than that of any switch whose mode g reads.
    std::size_t state = 0;        ///< One whose equation holds the condition, if it is in the rates.
    bool in_constraints = false;  ///< The unknowns may jump with it.
    /// For a Piece: the samples of a table. If null, the kinks of the past.
    std::shared_ptr<const std::vector<double>> knots;

    [[nodiscard]] bool reads_past() const { return kind == Kind::Piece && !knots; }
};

/// The Lyapunov vectors that a loop may make orthonormal after each step. That spoils the step's dense output, on which
/// a flow's crossings are found.
inline std::size_t count_looped_vectors(std::size_t vectors, const std::vector<Switch>& switches, bool is_map) {
    return is_map || std::ranges::all_of(switches, &Switch::is_timed) ? vectors : 0;
}

/// Where events differ from odec's own, as those of SBML may.
struct EventSemantics {
    std::size_t held = 0;  ///< So many of its first targets get the values of the firing, and not of the execution.
    bool persists = true;  ///< If not, it is dropped when its condition fails before it is executed.
    bool fires_at_start = false;
};

struct EventInfo {
    struct Target {
        bool is_parameter = false;
        std::size_t index = 0;
    };

    std::vector<Target> targets;
    bool stops = false;
    int line = 0;
    bool marks_peaks = false;     ///< Its condition says that a value falls, which Triggers gives after them all.
    bool warns_at_start = false;  ///< Whether to say so if its condition is true from the start.
    bool waits = false;           ///< It takes effect some time after it fires.
    std::size_t place = 0;        ///< In the file, which orders the events of one instant.
    /// For a scheduled event: where its times lie among System::timings(). A periodic one has the period, the first
    /// time and the last, of which those not given are NaN.
    std::size_t first_timing = 0;
    std::size_t timings = 0;
    bool is_periodic = false;
    EventSemantics semantics;
    bool has_terms = false;        ///< For System::terms().
    bool reads_followers = false;  ///< Its values read a parameter that follows one that events set.
};

/// The places of the parameters that the runtime sets or reads, where the model needs them.
struct Internals {
    std::optional<std::size_t> key;           ///< Of the run's random numbers.
    std::optional<std::size_t> past;          ///< It is 1 once the run has a past to read.
    std::optional<std::size_t> near;          ///< A delay shorter than this is short beside the step.
    std::size_t edges = 0;                    ///< The first of the widths of the edges.
    std::optional<std::size_t> row_interval;  ///< If rows at even times follow a formula.
};

/// A constraint of a higher index, which has been replaced by one of its derivatives.
struct InvariantInfo {
    std::size_t constraint = 0;
    int order = 0;  ///< Of that derivative.
    int line = 0;
};

struct Channel {
    EventInfo::Target source;
    std::size_t start_parameter = 0;  ///< Holds its value at the start.
};

/// What an output that is NaN does to a run. An infinite one gets a warning, unless all are ordinary.
enum class UndefinedOutputs : std::uint8_t { Fail, Warn, AreOrdinary };

struct ModelInfo {
    std::vector<std::string> columns;  ///< t, the states, the outputs.
    std::size_t states = 0;
    std::size_t parameters = 0;
    std::vector<Switch> switches;
    /// Their count if generated steps *screen* them, and so tell whether a step is clear of crossings; otherwise 0.
    std::size_t screened = 0;
    std::vector<EventInfo> events;  ///< Those with a condition, then the scheduled ones.
    std::size_t conditions = 0;
    std::size_t triggers = 0;  ///< The conditions, then a value for each event that marks peaks.
    std::size_t timings = 0;
    std::size_t unknowns = 0;  ///< The last of the states, if they are to be solved for.
    std::vector<InvariantInfo> invariants;
    /// The unknowns, if they have formulas instead. The Outputs kernel gives these last, and the states' own values
    /// mean nothing.
    std::size_t eliminated = 0;
    std::size_t noises = 0;
    bool is_map = false;
    std::vector<Channel> channels;
    std::vector<int> delay_lines;  ///< For each result of the DelayedTimes kernel.
    bool delays_unknowns = false;
    bool has_history = false;  ///< The model gives one, which need not meet the initial value.
    Internals internals;
    std::vector<std::size_t> nonnegative;
    std::size_t rate_cost = 0;     ///< Operations in f, and its results.
    std::size_t looped_terms = 0;  ///< In the sums that stay loops. A Jacobian has to write them all out.
    std::size_t edges = 0;
    std::size_t phases = 0;  ///< The results of the Arguments kernel.
    std::size_t distances = 0;
    bool has_unsampled_operations = false;  ///< Those results do not cover all that is not smooth in f.
    bool has_branch_points = false;         ///< f has a limited domain, or kinks that no mode holds.
    bool has_taylor_series = false;
    /// Of two series, in a Taylor step. Not counted for a large model.
    std::size_t taylor_products = ~std::size_t{0};
    UndefinedOutputs undefined_outputs = UndefinedOutputs::Fail;
    /// They are then executed one at a time, by priority, with all the conditions tested again after each.
    bool events_take_turns = false;
    std::size_t directions = 0;      ///< After the model's own states come their tangents, one direction after another.
    bool has_unit_tangents = false;  ///< They are Lyapunov vectors, which the run keeps near a length of 1.

    [[nodiscard]] std::size_t own_states() const { return states / (1 + directions); }
    [[nodiscard]] std::size_t looped_vectors() const {
        return has_unit_tangents ? count_looped_vectors(directions, switches, is_map) : 0;
    }
    [[nodiscard]] std::size_t first_unknown() const { return states - unknowns; }
    [[nodiscard]] const std::string& state_name(std::size_t index) const { return columns[index + 1]; }
    /// Whether the solution exists only at the ends of steps, so that conditions are tested there alone.
    [[nodiscard]] bool is_sampled() const { return is_map || noises > 0; }
    [[nodiscard]] bool is_reversible() const { return !is_sampled() && channels.empty(); }
    /// As for a polynomial of low degree.
    [[nodiscard]] bool is_always_resolved() const { return phases + distances == 0; }
};

/// Bounds on a stretch of the solution.
struct Box {
    double earliest, latest;
    const double* low;
    const double* high;
    const double* modes;
    const std::uint8_t* is_resolved;  ///< For each phase, then each distance.
    std::size_t sided_switches =
        0;  ///< If not 0, the count for a ModeLayout, and a held mode ranges over both its sides.
    const Past* past = nullptr;
};

/// One run's parameters.
struct Setup {
    std::vector<double> parameters;
    std::vector<bool> given;  ///< The others follow from their definitions.
    std::vector<double> scratch, derived;
    const Past* past = nullptr;    ///< The context of every kernel and formula.
    double firings = 0;            ///< So far. It tells the random draws of one from those of another.
    std::vector<double> instant;   ///< By InstantLayout.
    bool watches_tangents = true;  ///< If not, magnitudes and effects are given for the model's own states alone.
};

/// Safe to use from several threads.
class System {
public:
    virtual ~System() = default;

    [[nodiscard]] virtual const ModelInfo& info() const = 0;
    /// Compiled on first use. Null for a whole step that would be too large to repay compiling.
    [[nodiscard]] virtual const CompiledKernel* kernel(const KernelRequest& request) const = 0;

    virtual void derive_parameters(Setup& setup) const = 0;
    /// The same, if only events have changed any since.
    virtual void derive_followers(Setup& setup) const = 0;
    virtual void initial_state(Setup& setup, double t, double* x) const = 0;
    /// The size that each rate would have if none of its terms cancelled.
    virtual void rate_magnitudes(Setup& setup, double t, const double* x, double* out) const = 0;
    /// How much each rate can vary in the box through the operations that are not resolved there.
    virtual void bound_effects(Setup& setup, const Box& box, double* out) const = 0;
    /// Those of all the scheduled events.
    virtual void timings(Setup& setup, double* out) const = 0;
    /// The changes of those of one event, one direction after another.
    virtual void timing_changes(std::size_t event, Setup& setup, double* out) const = 0;
    /// The change of wait() in each direction.
    virtual void wait_changes(std::size_t event, Setup& setup, double t, const double* x, double* out) const = 0;
    /// How long after its firing an event takes effect.
    virtual double wait(std::size_t event, Setup& setup, double t, const double* x) const = 0;
    /// For an event that takes turns and is about to be executed: its priority, its tie-breaker, and the factor of each
    /// value.
    virtual void terms(std::size_t event, Setup& setup, double t, const double* x, double* out) const = 0;
    /// The values that an event gives its targets.
    virtual void jump(std::size_t event, Setup& setup, double t, const double* x, double* out) const = 0;
};

}  // namespace odec::runtime
