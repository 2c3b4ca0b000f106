// What the loops of the error-controlled multistep methods share: the error norm, the check of a step, and the rule
// for going on. contract/controlled_loop.hpp describes their arguments.
#pragma once

#include <set>

#include "compiler/steps/dynamics.hpp"
#include "compiler/steps/tracer.hpp"
#include "runtime/contract/controlled_loop.hpp"
#include "runtime/formulas/step_control.hpp"

namespace odec::compiler {

class ControlledLoop : public Tracer {
public:
    ControlledLoop(const Dynamics& dynamics, const StepChecks& checks, const runtime::KernelRequest& request, int rows);

    /// A vector that `element(i)` gives.
    template <class Element>
    [[nodiscard]] TracedVector each(const Element& element) const {
        TracedVector vector;
        for (std::size_t i = 0; i < d.size; ++i) vector.push_back(element(i));
        return vector;
    }
    [[nodiscard]] TracedVector row(int j) const {
        return each([&](std::size_t i) { return columns[i][j]; });
    }
    void set_row(int j, const TracedVector& values);
    [[nodiscard]] Nodes nodes(const TracedVector& values) const;
    /// The values that `make` gives. They are the model's own terms, which differ from state to state.
    [[nodiscard]] TracedVector of_model(const std::function<Nodes()>& make);
    /// Likewise for several uses of the same terms, which go in vectors across the uses.
    [[nodiscard]] std::vector<TracedVector> of_model_in_lanes(int count, const std::function<Nodes(int)>& make);
    [[nodiscard]] TracedVector f(Traced t, const TracedVector& x);
    /// The method's sums go in vectors across the states, but for those that the next step waits on.
    void keep_scalar(const TracedVector& values);

    /// The reciprocal of the error that each state is allowed.
    [[nodiscard]] TracedVector weights(const TracedVector& before, const TracedVector& after) const;
    /// A NaN may be lost.
    [[nodiscard]] Traced norm(const TracedVector& v, const TracedVector& weights);

    /// Within a block: the code that adds the last step to the past.
    void commit(const std::function<void()>& code) { only_if(!status.is_retry, code); }
    /// Within the block that has found the step's end: sets its error, its excess and whether it is clear. `at(s)` is x
    /// at a fraction of the step, from 0 to 1.
    void judge(Traced is_solved, Traced error, const std::function<TracedVector(double)>& at);
    /// Leaves the loop unless the step has passed, and proposes another as long. The block runs that code too.
    void hold_step(const std::function<void()>& also = [] {});
    /// Likewise, but it proposes the next step by runtime::holding_rule().
    void hold_or_change_step(const runtime::ControlSettings& settings, int order, Traced& steps_held);
    /// The last block, once the next step has been proposed. The step's end is in this row.
    void go_on_if_routine(int next_row);

    /// `dense` is as `at` above, and is the method's polynomial of that degree. A loop that stands alone has its
    /// values at so many even places after the start as the routine's stores, which may be read after any attempt.
    [[nodiscard]] std::optional<Blueprint> finish(int degree, const std::function<TracedVector(double)>& dense) &&;

    const Dynamics& d;
    std::vector<TracedVector> columns;  ///< The rows of each state.
    runtime::LoopStatus<Traced> status;

private:
    [[nodiscard]] std::vector<Block> masked(std::vector<Block> blocks) const;
    void bundle(const Nodes& lanes);
    void bundle_by_quads(const Nodes& values);
    Traced largest(const TracedVector& values);

    std::set<NodeId> is_taken_;  // These are kept scalar, or are in a bundle.
    std::vector<Nodes> roots_, bundles_;
    StepChecks checks_;
    const runtime::KernelRequest& request_;
    runtime::LoopBoundsLayout layout_;
};

/// One of the three below, as the request asks. Nothing if it would be too large.
std::optional<Blueprint> controlled_loop(const Dynamics& d, const StepChecks& checks,
                                         const runtime::KernelRequest& request);
std::optional<Blueprint> linear_loop(const Dynamics& d, const StepChecks& checks,
                                     const runtime::KernelRequest& request);
std::optional<Blueprint> esimm_loop(const Dynamics& d, const StepChecks& checks, const runtime::KernelRequest& request);
std::optional<Blueprint> third_derivative_loop(const Dynamics& d, const StepChecks& checks,
                                               const runtime::KernelRequest& request);

}  // namespace odec::compiler
