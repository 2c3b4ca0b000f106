// The checked model, which both front ends yield: every name resolved, every index expanded, one graph.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "compiler/symbolic/graph.hpp"
#include "odec/errors.hpp"
#include "odec/options.hpp"

namespace odec::compiler {

struct State {
    std::string name;              ///< As its column is headed: `x`, `x'`, `u[1][2]`.
    NodeId rate = Graph::zero;     ///< Reads t, states and parameters.
    NodeId initial = Graph::zero;  ///< Reads parameters, and t as the start time.
    bool nonnegative = false;
    int line = 0;  ///< Of its equation.
};

struct Parameter {
    std::string name;
    NodeId value = Graph::zero;  ///< Holds until the parameter is set. Reads other parameters, without a cycle.
};

struct Output {
    std::string name;
    NodeId value = Graph::zero;
};

struct Assignment {
    Space target = Space::State;  ///< State or Parameter.
    std::size_t index = 0;
    NodeId value = Graph::zero;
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
};

struct CheckedModel {
    Graph graph;
    std::vector<State> states;
    std::vector<Parameter> parameters;
    std::vector<Output> outputs;
    std::vector<Event> events;
    std::vector<std::string> constants;
    NodeId start = Graph::zero;  ///< The span; reads parameters.
    NodeId end = Graph::zero;
    Options defaults;                  ///< From `solver` statements and XPPAUT's options. `from` and `to` stay unset.
    Dialect dialect = Dialect::Odec;   ///< In XPPAUT's, names are in lower case and are looked up in any case.
    std::optional<double> euler_step;  ///< The `dt` of an XPPAUT file that asks for Euler's method.
    std::vector<Diagnostic> warnings;
    bool has_tangents = false;  ///< Whether the variational equations have been added.
};

}  // namespace odec::compiler
