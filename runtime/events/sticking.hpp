// Tells when the solution is stuck on a singular point of f that is no switch: a jump, as at v = 0 for friction v/|v|
// in a plane, a pole, or the zero of a root. The steps would stay about as short as the tolerance for ever.
#pragma once

#include "runtime/problem/failure.hpp"

namespace odec::runtime {

/// For a scan of the switches that makes no headway.
Failure stuck_on_noise(double t);

class Sticking {
public:
    Sticking(Problem& problem, const Tolerance& tolerance) : problem_(problem), tolerance_(tolerance) {}

    void start(double t);
    /// Called every few thousand error-controlled steps. Throws Failure.
    void inspect(double t, const double* x, double goal);
    /// For a run that cannot go on: the failure to report, if a jump is why.
    std::optional<Failure> diagnose(double t, const double* x, double goal) { return find_cause(t, x, goal, 0); }

private:
    [[nodiscard]] double allowed(std::size_t k, double x) const {
        return atol_[k] + tolerance_.relative() * std::abs(x);
    }
    /// `pace` is the mean step, or 0 if the steps have collapsed.
    std::optional<Failure> find_cause(double t, const double* x, double goal, double pace);
    void find_change(double t, const double* x, double tolerances, Vector& change);

    Problem& problem_;
    const Tolerance& tolerance_;
    Vector atol_;  // As at the start, since that of a state is tightened as it nears the point.
    Vector point_, rates_, near_, far_;
    double last_time_ = 0;
    std::int64_t last_steps_ = 0;
    int sightings_ = 0;
};

}  // namespace odec::runtime
