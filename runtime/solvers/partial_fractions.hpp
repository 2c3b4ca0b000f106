// The roots that split Newton's system for TDHLM or TDMM: see formulas/series_newton.hpp.
#pragma once

#include <cmath>

#include "runtime/formulas/series_newton.hpp"

namespace odec::runtime {

class PartialFractions {
public:
    explicit PartialFractions(bool is_hybrid) : is_hybrid_(is_hybrid) { reset(); }

    /// The search for the roots begins at the last ones.
    void reset();
    void fit(const SeriesWeights<double>& weights);
    /// Fractions for nearby weights lead to the same solution, and hardly more slowly.
    [[nodiscard]] bool suits(const SeriesWeights<double>& w) const {
        constexpr double near = 0.025;
        return std::abs(w.beta - fitted_.beta) + std::abs(w.phi - fitted_.phi) + std::abs(w.alpha - fitted_.alpha) / 4 <
               near;
    }

    ByShift<double> roots{};
    /// For each residual, of u, p, q and r, its weight in each shifted system.
    std::array<ByShift<double>, 4> inward{};
    /// For each unknown, x, u, p and q, the weight of each system's solution.
    std::array<ByShift<double>, 4> outward{};

private:
    bool is_hybrid_;
    SeriesWeights<double> fitted_;
};

}  // namespace odec::runtime
