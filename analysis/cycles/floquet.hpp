// The Floquet multipliers of an orbit, without the trivial one.
#pragma once

#include "analysis/cycles/stages.hpp"
#include "analysis/steady/stability.hpp"

namespace odec::cycles {

/// A multiplier with this logarithm is 0 as a double.
inline constexpr double log_of_nothing = -750;

/// `stages` are those of each interval at u. The growth of a mode is the logarithm of its multiplier's modulus.
equilibria::Stability floquet(Field& field, const Mesh& mesh, const Vector& u, const std::vector<Stages>& stages);

/// The eigenvalues of the Jacobian in the middle of each interval, as a column, from the largest real part down.
Eigen::MatrixXcd local_eigenvalues(Field& field, const Mesh& mesh, const Vector& u);

/// A mode that the orbit does not excite may be too fast for its mesh. This gives the intervals the rates by which
/// substeps resolve every mode whose multiplier a double can hold, or else only those that may lead or reach the unit
/// circle.
void note_rates(Mesh& mesh, const Vector& u, const Eigen::MatrixXcd& eigenvalues, bool resolves_all);

}  // namespace odec::cycles
