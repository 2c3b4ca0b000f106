// An engine's side of a kernel that loops over its routine steps: see contract/controlled_loop.hpp.
#pragma once

#include "runtime/contract/controlled_loop.hpp"
#include "runtime/engines/engine.hpp"
#include "runtime/engines/iteration_policy.hpp"
#include "runtime/numerics/differences.hpp"

namespace odec::runtime {

class GeneratedLoop {
public:
    /// Without a request there is no loop. Each step evaluates f so many times.
    GeneratedLoop(Problem& problem, const Tolerance& tolerance, const std::optional<KernelRequest>& request, int rows,
                  int evaluations);

    void reset() { policy_ = {}; }
    /// Ask once for each step that the loop could take.
    [[nodiscard, gnu::always_inline]] bool takes_step() { return kernel_ != nullptr && policy_.iterates_simply(); }

    /// These copy padded vectors and differences to and from the loop's rows.
    [[gnu::always_inline]] void put(int row, const double* values) { rows_.set_row(row, 1, values); }
    [[gnu::always_inline]] void get(int row, double* values) { rows_.get_row(row, values); }
    [[gnu::always_inline]] void put(int row, Differences& from, int count) { rows_.copy_rows(row, from, 0, count); }
    [[gnu::always_inline]] void get(int row, Differences& to, int count) { to.copy_rows(0, rows_, row, count); }

    /// Takes steps from the accepted one in the rows, and gives the last attempt.
    template <class Memory>
    const LoopStatus<double>& run(Memory& memory, RoutineRun<double>& run, RoutineSizes sizes) {
        return call(reinterpret_cast<double*>(&memory), run, sizes);
    }

private:
    const LoopStatus<double>& call(double* memory, RoutineRun<double>& run, RoutineSizes sizes);

    Problem& problem_;
    const Tolerance& tolerance_;
    Kernel* kernel_;
    int evaluations_;
    IterationPolicy policy_;
    Differences rows_;
    LoopBoundsLayout layout_;
    AlignedVector bounds_;
    LoopStatus<double> status_;
};

}  // namespace odec::runtime
