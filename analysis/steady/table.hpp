// From a request to its settings, and from points to the rows of a result.
#pragma once

#include "analysis/steady/curve.hpp"
#include "analysis/steady/diagram.hpp"
#include "analysis/steady/system.hpp"

namespace odec::equilibria {

/// The request itself. Throws odec::Error for a bad time to skip, or too many steps.
SteadyOptions checked(const SteadyOptions& request);
std::size_t count_of(const SteadyOptions& request);
/// Throws odec::Error for an initial value on which no equilibrium depends.
void require_effect(const System& system, const Varied& varied);

using Names = std::vector<std::string>;

inline Names verdict_columns() { return {"stable", "re", "im"}; }
/// The varied names, the states, the outputs and then `last`. A name of the model that is among the last or the
/// `reserved` gains an underscore.
Names columns_of(const Model& model, const Names& varied, const Names& last, const Names& reserved);

/// It leaves out the sign of a 0.
void add_cell(Solution& table, double value);
/// Appends the states and the outputs. Nothing interrupts it.
void add_values(System& system, const Vector& u, Solution& table);
/// Appends p if it is varied, those values, the verdict and the kind of point.
void add_row(System& system, const Point& point, Equilibria& table);
/// Fills in the columns too. With no branches, the table has failed.
void add_diagram(System& system, const Model& model, const Diagram& diagram, Equilibria& table);
void fail(Outcome& outcome, std::string message);
/// Adds the counts, and the warnings that hold for any result.
void close_table(const System& system, Outcome& outcome);

}  // namespace odec::equilibria
