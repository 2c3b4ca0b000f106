// The symmetric steps that ESIMM extrapolates: CD or the implicit midpoint rule, or a composition of either.
#pragma once

#include <deque>

#include "runtime/contract/methods.hpp"
#include "runtime/problem/frame.hpp"
#include "runtime/problem/tolerance.hpp"
#include "runtime/solvers/implicit_solver.hpp"

namespace odec::runtime {

class BasicSteps {
public:
    static constexpr std::size_t max_stages = CdLayout::max_stages;

    /// A step that cannot be shortened is persistent, and tries harder to solve its equations.
    BasicSteps(const Plan& plan, Problem& problem, const Tolerance& tolerance, int stages, bool is_persistent);

    void reset();
    void prepare();
    void set_step(int stage, double step) { clock_[layout_.steps[stage]] = step; }
    /// Each stage starts so long before t. `ages` has max_stages entries.
    [[gnu::always_inline]] void set_starts(double t, const double* ages) {
        for (std::size_t i = 0; i < max_stages; i += 4) quad_at(&clock_[layout_.times[i]]) = t - quad_at(ages + i);
    }
    /// Takes the first `count` stages, from points that lie one after another, each padded. The others may be taken
    /// too. False if an equation had no solution.
    [[gnu::always_inline]] bool take(const double* starts, int count) {
        if (together_ == nullptr) return take_in_turn(starts, count);
        (*together_)(clock_.data(), starts, tolerance_.absolute(), results_.data());
        problem_.stats.rhs_evals += static_cast<std::int64_t>(layout_.stages);
        return *layout_.unsolved.in(results_.data()) == 0;
    }
    /// Takes one stage alone.
    bool take(int stage, const double* start);
    /// Padded.
    [[nodiscard]] const double* end(int stage) const { return layout_.next(stage).in(results_.data()); }

private:
    Kernel& longer();
    bool take_in_turn(const double* starts, int count);
    bool cd_step(double t, double h, const double* start, double* end);
    bool midpoint_step(ImplicitSolver& solver, double t, double h, const double* start, double* end);

    Problem& problem_;
    const Tolerance& tolerance_;
    bool is_persistent_;
    std::vector<DoubleDouble> fractions_;  // Of the composition.
    CdLayout layout_, single_layout_;
    KernelRequest request_;
    Kernel* together_ = nullptr;
    Kernel* longer_ = nullptr;
    Kernel* single_ = nullptr;
    std::deque<ImplicitSolver> solvers_;  // For the midpoint rule: each stage has its own step, and so its own matrix.
    ClockArray clock_, single_clock_;
    AlignedVector results_, work_, reached_;
};

}  // namespace odec::runtime
