// The atol of the tangents of a gradient, for one run or for the lanes of several.
#pragma once

#include "runtime/formulas/real.hpp"

namespace odec::runtime {

/// A tangent's atol is its direction's tie times the error that its state is allowed. The tangents follow the n states.
template <class Real>
[[gnu::always_inline]] inline void tie_tangents(Real* atol, const Real* x, Real rtol, std::size_t n, const Real* ties,
                                                std::size_t directions) {
    for (std::size_t k = 0; k < directions; ++k) {
        Real* __restrict tangents = atol + (k + 1) * n;
        for (std::size_t i = 0; i < n; ++i) tangents[i] = ties[k] * (atol[i] + rtol * magnitude(x[i]));
    }
}

}  // namespace odec::runtime
