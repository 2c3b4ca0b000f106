// Tells when the solution is stuck on a singular point of f that is no switch: a jump, as at v = 0 for friction v/|v|
// in a plane, a pole, or the zero of a root. The steps would stay about as short as the tolerance for ever.
#pragma once

#include "runtime/problem/failure.hpp"

namespace odec::runtime {

/// The failure of a scan of the switches that makes no headway.
Failure stuck_on_noise(double t);

class Sticking {
public:
    Sticking(Problem& problem, const Tolerance& tolerance) : problem_(problem), tolerance_(tolerance) {}

    /// Call it once the tolerance has started.
    void start() { atol_.assign(tolerance_.absolute(), tolerance_.absolute() + problem_.size); }
    /// The failure to report, if such a point is why the run cannot reach the goal. `pace` is the mean step, or 0 if
    /// the steps have collapsed.
    std::optional<Failure> diagnose(double t, const double* x, double goal, double pace);

private:
    [[nodiscard]] double allowed(std::size_t k, double x) const {
        return atol_[k] + tolerance_.relative() * std::abs(x);
    }
    void find_change(double t, const double* x, double tolerances, Vector& change);

    Problem& problem_;
    const Tolerance& tolerance_;
    Vector atol_;  // As at the start, since that of a state is tightened as it nears the point.
    Vector point_, rates_, near_, far_;
};

}  // namespace odec::runtime
