// Finds the unknowns where nothing tells where they are: at the start, and after a jump.
#pragma once

#include "runtime/problem/failure.hpp"
#include "runtime/problem/unknowns.hpp"

namespace odec::runtime {

/// All that the constraints read and a jump can change.
struct Setting {
    Vector x, parameters, modes;
};

/// The unknowns of x are a guess. Throws Failure.
void solve_from_guess(Problem& problem, double t, double* x, const double* target);

/// Takes the unknowns along their branch, from a setting in which they met the constraints to the present one. If the
/// branch ends on the way, it warns and takes another on the same side of every pole. Throws Failure.
void solve_across_jump(Problem& problem, double t, const Setting& before, double* x, const double* target);

}  // namespace odec::runtime
