// From one start down to the nearest minimum.
#pragma once

#include <functional>

#include "analysis/fit/likelihood.hpp"
#include "analysis/fit/simulator.hpp"

namespace odec::fit {

struct Minimum {
    Vector values;  ///< Empty if the model fails at the start.
    Score score;
    std::size_t iterations = 0;
    bool is_converged = false;
    std::string message;  ///< Why not.
};

/// Called after each iteration with the best so far. Return false to stop.
using OnIteration = std::function<bool(const Score& score)>;

struct Effort {
    std::size_t max_iterations = 0;
    std::optional<std::size_t> held;  ///< An unknown that keeps its value.
    bool is_rough = false;            ///< Only the cost is wanted, and no plateau is looked into.
};

/// The start lies within the bounds.
Task<Minimum> descend(const CompiledStudy& compiled, Simulator& simulator, Vector start, Effort effort,
                      OnIteration on_iteration);
/// Why a search that has used up its iterations has not converged.
std::string still_improving(std::size_t iterations);

/// The variance of a residual, in units of the standard deviations that were given.
double variance_of(const CompiledStudy& compiled, const Score& score);
/// A change of the cost that is too small to matter.
double negligible_gain(const CompiledStudy& compiled, const Score& score);
/// Minima within so many negligible gains are as good as each other.
inline constexpr double same_minimum = 50;

}  // namespace odec::fit
