// Periodic orbits, their multipliers, and their branches as a parameter varies.
#pragma once

#include <complex>
#include <cstddef>
#include <string>
#include <vector>

#include "odec/steady.hpp"

namespace odec {

struct CycleOptions {
    SteadyOptions branch;  ///< What to vary, if anything, and how long to integrate first.
    /// A number, or a formula of the parameters such as "2*pi/omega". For a forced model it is the period of the
    /// forcing. For any other it asks for a cycle of about that period near the run, stable or not.
    std::string period;
    bool backward = false;  ///< Run back in time, towards a cycle that repels.
    /// Follow doubled cycles through so many flips, but after the first only those at which a cycle loses its
    /// stability.
    std::size_t doublings = 3;
};

/// The columns are `branch` and the varied name if there is one, `period`, `stable`, `multiplier`, and `min(x)` and
/// `max(x)` for each state and output.
struct Cycles : Solution {
    /// For each row: `hopf`, `fold`, `flip`, `torus`, `branch`, `homoclinic`, or nothing.
    std::vector<std::string> points;
    /// Those of a single cycle but the trivial one, from the largest down.
    std::vector<std::complex<double>> multipliers;
    Solution orbit;         ///< One turn of a single cycle, with the columns of a run.
    Equilibria equilibria;  ///< With branches: those of all_equilibria(), on which the Hopf points lie.
};

/// The cycle that the run approaches, or the branches through it and from each Hopf point. If none is found, the status
/// is Failed. `Options::rtol` bounds the error of an orbit, as a share of each state's range on it.
/// Branches that the timeout or the progress callback cuts short have their rows so far.
/// Throws odec::Error for a bad request, and for a map or a model with delays or noise.
ODEC_API Cycles cycle(const Model& model, const CycleOptions& request = {}, const Options& options = {});

}  // namespace odec
