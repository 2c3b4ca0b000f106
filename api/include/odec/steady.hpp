// Equilibria, their stability, and their branches as a parameter varies.
#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "odec/odec.hpp"

namespace odec {

struct SteadyOptions {
    std::string vary;  ///< A parameter, or a state for its initial value. Empty for a single equilibrium.
    double from = 0;   ///< The range of `vary`, in either order.
    double to = 0;
    bool logarithmic = false;
    std::size_t count = 0;  ///< At least so many steps across the range; 0 for 100.
    double skip = 0;        ///< Integrate for so long before Newton's method starts.
};

/// The columns are the varied name if there is one, the states, the outputs, `stable`, `re` and `im`.
struct Equilibria : Solution {
    std::vector<std::string> points;  ///< For each row: `fold`, `hopf`, `branch`, a map's `flip`, or nothing.
};

/// The equilibrium that the initial values lead to, or the branch through it. If none is found, the status is Failed.
/// A branch that the timeout or the progress callback cuts short has its rows so far.
/// Throws odec::Error for a bad request, and for a model that depends on time, delays or noise.
ODEC_API Equilibria steady(const Model& model, const SteadyOptions& request = {}, const Options& options = {});

struct Interval {
    double low = 0;
    double high = 0;
};

/// Bounds on states, by name. `u` stands for every `u[…]`.
using Box = std::map<std::string, Interval>;

/// Every equilibrium in the box that a seeded search finds, in the order of their states. If `request` varies a name,
/// it gives their branches and those that cross them, and a first column `branch` counts them from 1.
ODEC_API Equilibria all_equilibria(const Model& model, const SteadyOptions& request = {}, const Box& box = {},
                                   const Options& options = {});

struct CurveOptions {
    SteadyOptions
        first;  ///< The curves pass through the folds and Hopf points along this, at the model's own `second`.
    SteadyOptions second;  ///< Its `skip` is not read.
    Box box;
    bool all = false;  ///< Also follow the curves that meet those at Bogdanov–Takens points.
};

/// The columns are the two varied names, the states and the outputs.
struct BifurcationCurves : Solution {
    std::vector<std::string> curves;   ///< For each row: `fold` or `hopf`.
    std::vector<std::string> points;   ///< For each row: `cusp`, `bogdanov-takens`, `bautin`, or nothing.
    std::vector<std::size_t> numbers;  ///< For each row: which connected curve it is on, from 1.
};

/// The curves of folds and of Hopf points in the plane of two parameters. Throws odec::Error for a map.
ODEC_API BifurcationCurves bifurcation_curves(const Model& model, const CurveOptions& request,
                                              const Options& options = {});

/// The model with these states as parameters, which start at their initial values. Events no longer set them.
/// `u` stands for every `u[…]`. Throws odec::Error for a state that a delay reads or that constraints determine.
ODEC_API Model freeze(const Model& model, const std::vector<std::string>& states);

}  // namespace odec
