// A model as an autonomous system M x′ = f(x) that is smooth between the crossings of its switches.
//
// In a forced model the time is one more state. A conserved total takes the place of one state's equation.
#pragma once

#include <utility>

#include "analysis/steady/inputs.hpp"
#include "compiler/lowering/switches.hpp"

namespace odec::cycles {

using equilibria::Index;
using equilibria::Matrix;
using equilibria::Vector;

/// The matrices of an interval are dense, and grow with the square of this.
inline constexpr std::size_t max_states = 100;

struct Reset {
    compiler::Nodes values;             ///< Of all the states. Empty if the event sets none.
    std::vector<std::size_t> switches;  ///< Those that its condition reads.
};

struct FieldFormulas {
    /// Throws odec::Error for a kind of model that is not served.
    FieldFormulas(const Model& source, const equilibria::Inputs& inputs, const std::string& period_formula);

    compiler::CheckedModel model;
    Index states = 0;  ///< The model's own.
    bool is_forced = false;
    compiler::Nodes rates, outputs;
    Vector masses;
    std::vector<runtime::Switch> switches;
    compiler::Nodes functions;  ///< One for each switch.
    std::vector<Reset> resets;  ///< One for each event, as a run counts them.
    std::vector<Index> nonnegative;
    /// The weights of each. Their amounts are the last of the parameters.
    std::vector<Vector> totals;
    compiler::NodeId period = compiler::no_node;

private:
    [[nodiscard]] std::string timed_part(const equilibria::Inputs& inputs);
    void add_resets(const compiler::Nodes& triggers, double start_time);
    void add_totals(const Model& source, const equilibria::Inputs& inputs);
};

}  // namespace odec::cycles
