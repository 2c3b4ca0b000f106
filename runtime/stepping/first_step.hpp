// The length of the first step after a start.
#pragma once

#include "runtime/engines/engine.hpp"

namespace odec::runtime {

class FirstStep {
public:
    FirstStep(Problem& problem, const Tolerance& tolerance)
        : problem_(problem), tolerance_(tolerance), rates_(problem.size), probe_(rates_), probe_rates_(rates_) {}

    /// Throws Failure if f does not exist at x.
    double find(double t, const double* x, double remaining, const Engine& engine, double shortest);

private:
    double from_derivatives(double t, const double* x, double remaining, int order);
    double growth_rate(double t, const double* x);

    Problem& problem_;
    const Tolerance& tolerance_;
    Vector rates_, probe_, probe_rates_;
};

}  // namespace odec::runtime
