// The Taylor series of several runs, built one order at a time, for a model whose whole step would take long to
// compile.
#pragma once

#include "runtime/problem/frame.hpp"
#include "runtime/problem/problem.hpp"

namespace odec::runtime {

class WideSeries {
public:
    WideSeries(const System& system, int width, std::size_t order, const double* modes);

    void bind(Setup& setup, std::size_t lane);
    /// Reads the start of the step from the first lane's view of the arrays, and writes the series there.
    void expand(const TaylorStepLayout& step, const LaneView& all);

private:
    template <std::size_t Width>
    [[gnu::always_inline]] inline static void expand_in(WideSeries* self, const TaylorStepLayout* step,
                                                        const LaneView* all);

    Kernel first_, next_;
    TaylorOrderLayout layout_;
    AlignedVector clock_, extra_, sums_ahead_, rows_;
};

}  // namespace odec::runtime
