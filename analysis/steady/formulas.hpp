// A model's equations as conditions for an equilibrium, with their derivatives.
#pragma once

#include "analysis/steady/inputs.hpp"
#include "compiler/symbolic/direction.hpp"

namespace odec::equilibria {

/// With the values of the parameters that stay fixed, so that a term that they switch off is gone.
compiler::Nodes folded(compiler::Graph& graph, const compiler::Nodes& roots, const Inputs& inputs);
/// The parameters that follow what is varied change by the elements of Space::Extra, from `first` on.
compiler::Direction varied_direction(compiler::Graph& graph, const Inputs& inputs, std::size_t first);

struct Formulas {
    /// Throws odec::Error for a model that the course of time acts on, or that is plainly too large.
    Formulas(const Model& source, const Inputs& inputs);
    /// The entries of `jacobian`, by the costlier rules that absorb overflow.
    compiler::Nodes saturated_jacobian();

    compiler::CheckedModel model;
    compiler::Nodes residuals;  ///< The rates and constraints, or how far a map moves each state.
    compiler::Nodes roundings;  ///< The rounding error of each residual, in units of epsilon.
    compiler::SymbolicMatrix jacobian;
    compiler::Nodes drifts;         ///< The change of each residual, as the parameters change by Space::Extra.
    std::size_t largest_group = 0;  ///< Of states that act on one another. It is counted only in a large model.
    compiler::Nodes outputs;
    compiler::Nodes conditions;  ///< Of the events that the states can fire.
    std::vector<int> event_lines;
    std::vector<std::size_t> jumping_states;  ///< Those that such events set.
    std::vector<std::string> timed_outputs;
};

}  // namespace odec::equilibria
