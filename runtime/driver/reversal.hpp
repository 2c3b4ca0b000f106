// What decays as time goes on grows as it goes back, and so do its errors. A host that asks for an earlier time may
// expect the state that it saw there.
#pragma once

#include "runtime/problem/spectral_radius.hpp"
#include "runtime/solvers/linearisation.hpp"

namespace odec::runtime {

class Reversal {
public:
    Reversal(Problem& problem, const Tolerance& tolerance)
        : problem_(problem), jacobian_(problem), radius_(problem, tolerance) {}

    /// How fast errors grow at this point, in that direction of time.
    double growth_rate(double t, const double* x, double direction);
    /// Warns if the logarithm of their growth has become large.
    void judge(double t, double growth);

private:
    Problem& problem_;
    Linearisation jacobian_;
    SpectralRadius radius_;
};

}  // namespace odec::runtime
