// The checked model, which every front end yields: every name resolved, every index expanded, one graph.
#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "compiler/model/initial_reads.hpp"
#include "compiler/symbolic/direction.hpp"
#include "odec/errors.hpp"
#include "odec/options.hpp"
#include "runtime/contract/system.hpp"

namespace odec::compiler {

struct State {
    std::string name;  ///< As its column is headed: `x`, `x'`, `u[1][2]`.
    /// Reads t, states, parameters, and the noises as Space::Extra. In a map it is the next value. For an unknown it is
    /// one of the constraints, which need not hold that unknown.
    NodeId rate = Graph::zero;
    NodeId initial = Graph::zero;  ///< Reads parameters, and t as the start time.
    bool nonnegative = false;
    int line = 0;  ///< Of its equation.
};

struct Parameter {
    std::string name;
    NodeId value = Graph::zero;  ///< Holds until the parameter is set. Reads other parameters, without a cycle.
    bool is_internal = false;    ///< Users do not see it. Their own parameters come first.
};

struct Output {
    std::string name;
    NodeId value = Graph::zero;
};

struct Assignment {
    Space target = Space::State;  ///< State or Parameter.
    std::size_t index = 0;
    NodeId value = Graph::zero;
    NodeId factor = Graph::one;  ///< In SBML: of the value, and read when that is assigned, however early it was found.
};

/// Fires when the condition turns from false to true; `a == b` does so whenever a − b changes sign. Its assignments
/// all read the values from before it. Events of one instant fire in order, each seeing the jumps of those before.
struct Event {
    NodeId condition = Graph::zero;
    std::vector<Assignment> assignments;
    bool stops = false;
    int line = 0;
    bool is_derived = false;    ///< A pass added it, and no user wrote it.
    NodeId peaks_of = no_node;  ///< If set, the condition says that this falls, and the event marks its maxima.
    NodeId wait = no_node;      ///< If set, the assignments are made so much later, with the values of the firing.
    std::size_t place = 0;      ///< In the file.
    Nodes wait_changes;         ///< In each direction.
    // For SBML, whose events follow runtime/events/turns.hpp.
    NodeId priority = no_node;
    NodeId tie_breaker = no_node;  ///< A draw, which decides between equal priorities.
    runtime::EventSemantics semantics;

    [[nodiscard]] bool has_factors() const;
    [[nodiscard]] bool has_terms() const { return priority != no_node || has_factors(); }
};

/// Another name by which a state or a parameter can be set, such as the amount of a concentration.
struct Alias {
    std::string name;
    Assignment meaning;  ///< Its value is what 1 under this name comes to.
};

/// Element 1 of the clock, for an event's assignments: Setup::firings.
inline constexpr std::size_t firings_on_clock = 1;

/// An event at times that are known from the start. It has no condition.
struct Schedule {
    Event event;
    Nodes timings;  ///< As in runtime::EventInfo. They read parameters that no event sets.
    bool is_periodic = false;
    Nodes timing_changes;  ///< In each direction, one after another.
};

/// A time at which the model reads its past.
struct Delay {
    NodeId time = Graph::zero;
    int line = 0;
};

/// A constraint that has been replaced by its derivative, and must still hold.
struct Invariant {
    NodeId value = Graph::zero;
    runtime::InvariantInfo about;
};

/// The highest index that constraints may have.
inline constexpr int max_constraint_index = 8;

struct CheckedModel {
    Graph graph;
    std::vector<State> states;
    InitialReads initial_reads;
    std::vector<Parameter> parameters;
    std::vector<double> usual_parameters;  ///< If they are not the defaults: the values for which 0/0 is looked for.
    std::vector<Output> outputs;
    std::vector<Event> events;
    std::vector<Schedule> schedules;
    std::vector<std::string> constants;
    std::vector<std::string> noises;
    std::size_t unknowns = 0;  ///< The last of the states.
    std::vector<Invariant> invariants;
    bool is_map = false;
    std::vector<Delay> delays;
    std::vector<runtime::Channel> channels;
    std::vector<std::size_t> shifted_parameters;  ///< A delayed formula reads these, but they have no past.
    bool has_history = false;
    runtime::Internals internals;
    NodeId start = Graph::zero;  ///< The span; reads parameters.
    NodeId end = Graph::zero;
    Options defaults;                  ///< From `solver` statements and XPPAUT's options. `from` and `to` stay unset.
    Dialect dialect = Dialect::Odec;   ///< In XPPAUT's, names are in lower case and are looked up in any case.
    std::optional<double> euler_step;  ///< The `dt` of an XPPAUT file that asks for Euler's method.
    std::map<std::string, DoubleDouble>
        precise_settings;  ///< If the graph is precise: the numbers of `defaults`, by key.
    std::vector<Alias> aliases;
    std::vector<std::string> usual_columns;  ///< Those to print when none are asked for, unless that is all.
    std::vector<Diagnostic> warnings;
    /// Their tangents are the last of the states. The rates of those are derived for each kernel, and are not set here.
    std::vector<Direction> directions;
    bool has_unit_tangents = false;  ///< Whoever runs it keeps each direction's tangents near a length of 1.

    [[nodiscard]] std::size_t own_states() const { return states.size() / (1 + directions.size()); }
    [[nodiscard]] std::size_t first_unknown() const { return states.size() - unknowns; }
    [[nodiscard]] Nodes constraints() const;
    /// A parameter that users do not see. It is added if `place` is not set.
    NodeId internal(std::optional<std::size_t>& place, std::string name, NodeId value = Graph::zero);
    /// Every formula of the model, for a pass to rewrite.
    [[nodiscard]] std::vector<NodeId*> formulas();
    /// The events with a condition, then the scheduled ones.
    [[nodiscard]] std::vector<const Event*> all_events() const;
    /// For each parameter: whether an event can change it, or one that it follows.
    [[nodiscard]] std::vector<bool> changing_parameters();
    [[nodiscard]] bool delays_unknowns() const;
    /// What makes it more than differential equations with events, such as "noise"; otherwise nothing.
    [[nodiscard]] std::string_view special_kind() const;
};

/// Replaces the formulas at these places with what the pass makes of them.
void rewrite_formulas(const std::vector<NodeId*>& places, const std::function<Nodes(const Nodes&)>& pass);

}  // namespace odec::compiler
