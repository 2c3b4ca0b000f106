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
    /// The same for a method of that order, whatever its stability. It uses the first two derivatives of x, and no
    /// constant that has the unit of time.
    double from_derivatives(double t, const double* x, double remaining, int order);

    /// Over a short step of Euler's method from x. Both are 0 where f does not exist.
    struct Rates {
        double motion = 0;  ///< Of the quickest state that is not 0, against its own size.
        double decay = 0;   ///< Of f, in the direction of the run.
    };
    Rates rates_at(double t, const double* x, double remaining);
    /// The next step is found from the same probe, unless the run has moved meanwhile.
    void forget_probe() { kept_.reset(); }

private:
    struct Trial {
        double step;   // Its length.
        double speed;  // In tolerances for each unit of time.
        double remaining;
    };

    Trial take_trial(double t, const double* x, double remaining);
    [[nodiscard]] double rayleigh_quotient(const double* x) const;
    double growth_rate(double t, const double* x);

    Problem& problem_;
    const Tolerance& tolerance_;
    Vector rates_, probe_, probe_rates_;
    std::optional<Trial> kept_;
};

}  // namespace odec::runtime
