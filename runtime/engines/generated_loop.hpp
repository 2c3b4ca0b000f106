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
    template <class Memory>
    GeneratedLoop(Problem& problem, const Tolerance& tolerance, std::optional<KernelRequest> request, Memory& memory,
                  int rows, int evaluations)
        : GeneratedLoop(problem, tolerance, std::move(request), rows, evaluations) {
        memory_ = {reinterpret_cast<double*>(&memory), sizeof memory / sizeof(double)};
    }

    void reset() {
        policy_ = {};
        has_left_lane_ = false;
    }
    /// Ask once for each step that the loop could take.
    [[nodiscard, gnu::always_inline]] bool takes_step() { return kernel_ != nullptr && policy_.iterates_simply(); }

    /// These copy padded vectors and differences to and from the loop's rows.
    [[gnu::always_inline]] void put(int row, const double* values) { rows_.set_row(row, 1, values); }
    [[gnu::always_inline]] void get(int row, double* values) { rows_.get_row(row, values); }
    [[gnu::always_inline]] void put(int row, Differences& from, int count) { rows_.copy_rows(row, from, 0, count); }
    [[gnu::always_inline]] void get(int row, Differences& to, int count) { to.copy_rows(0, rows_, row, count); }

    /// Takes steps from the accepted one in the rows, and gives the last attempt.
    const LoopStatus<double>& run(RoutineRun<double>& run, RoutineSizes sizes);

    /// A lane can do that instead, in which case the attempt waits to be collected.
    [[nodiscard]] std::optional<KernelRequest> lane_request() const {
        return kernel_ != nullptr ? request_ : std::nullopt;
    }
    [[nodiscard]] Frame lane_frame(std::size_t width) const { return Frame(lane_layout(), width); }
    [[nodiscard]] bool suits(const Lane& lane) const {
        return kernel_ != nullptr && request_ && lane.kind == request_->kind && !policy_.is_paused();
    }
    void enter_lane(const LaneView& lane, const RoutineRun<double>& run, RoutineSizes sizes);
    const RoutineRun<double>& leave_lane(const LaneView& lane);
    /// Null if none waits.
    [[nodiscard, gnu::always_inline]] const LoopStatus<double>* collect() {
        return std::exchange(has_left_lane_, false) ? &status_ : nullptr;
    }

private:
    struct LaneLayout : Layout {
        LaneLayout(std::size_t memory_size, std::size_t rows_size, std::size_t bounds_size)
            : Layout(0), memory(clock(memory_size)), rows(state(rows_size)), bounds(extra(bounds_size)) {}

        ClockField memory;
        StateField rows;
        ExtraField bounds;
        ResultField status = result(sizeof(LoopStatus<double>) / sizeof(double));
    };

    GeneratedLoop(Problem& problem, const Tolerance& tolerance, std::optional<KernelRequest> request, int rows,
                  int evaluations);
    [[nodiscard]] LaneLayout lane_layout() const { return {memory_.size(), rows_.stored(), bounds_.size()}; }
    void prepare(const RoutineRun<double>& run, RoutineSizes sizes);
    std::int64_t count_work();

    Problem& problem_;
    const Tolerance& tolerance_;
    std::optional<KernelRequest> request_;
    Kernel* kernel_;
    int evaluations_;
    IterationPolicy policy_;
    Differences rows_;
    LoopBoundsLayout layout_;
    AlignedVector bounds_;
    LoopStatus<double> status_;
    std::span<double> memory_;
    double first_step_ = 0;  // The number of the one that the call began with.
    bool has_left_lane_ = false;
};

}  // namespace odec::runtime
