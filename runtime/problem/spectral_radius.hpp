// The fastest rate in a model, which says how stiff it is.
#pragma once

#include "runtime/problem/tolerance.hpp"

namespace odec::runtime {

/// Power iteration on differences of f, so no Jacobian need be compiled. It goes on from its last direction.
class SpectralRadius {
public:
    SpectralRadius(Problem& problem, const Tolerance& tolerance);

    void reset() { is_warm_ = false; }
    double estimate(double t, const double* x);
    /// The state that has most part in the fastest mode.
    [[nodiscard]] std::size_t leading_state() const;

private:
    double iterate(double t);
    bool leave_out_swamping(double radius);

    Problem& problem_;
    const Tolerance& tolerance_;
    bool is_warm_ = false;
    Vector direction_;        // In units of each state's size, with largest entry 1.
    double most_growth_ = 0;  // Of any step of the last iteration. That step gave `grown_`.
    Vector grown_, kept_direction_;
    Vector sizes_, inverse_sizes_, centre_, base_, point_, rates_;
};

}  // namespace odec::runtime
