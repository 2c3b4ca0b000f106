// The routine steps of LIL and BDF at one order. Two simple iterations solve the implicit equation, so
// no Jacobian is formed. Where they do not contract, the loop leaves the step to Newton's method in the engine.
#include "compiler/steps/controlled_loop.hpp"
#include "runtime/formulas/linear_step.hpp"

namespace odec::compiler {

std::optional<Blueprint> linear_loop(const Dynamics& d, const StepChecks& checks,
                                     const runtime::KernelRequest& request) {
    using namespace runtime::linear_step;
    // Below this fraction of the accuracy, rounding may hide that the iteration contracts.
    constexpr double negligible_change = 1e-3;
    const int order = request.order;
    const int depth = order + 1;
    const bool keeps_rates = request.family != runtime::LinearFamily::Bdf;
    const RowLayout rows(request.family, order);
    ControlledLoop loop(d, checks, request, rows.count);
    Memory<Traced> memory;
    loop.attach(memory, Space::Clock);
    memory.grid.mark_constants(depth);
    loop.fix_constants();
    const PastGrid<Traced>& grid = memory.grid;
    const StepWeights<Traced>& weights = memory.weights;
    const Traced h = loop.status.run.step;

    const auto dense = [&](double fraction) {
        if (fraction == 0 || fraction == 1) return loop.row(fraction == 0 ? RowLayout::x : rows.next);
        return loop.each([&](std::size_t i) {
            const TracedVector& of = loop.columns[i];
            std::array<Traced, max_rows> differences;
            runtime::add_point(of.data(), grid.carry(), order, of[rows.next], differences.data());
            Traced value = 0;
            for (int j = order; j >= 0; --j)
                value = value * (fraction - 1 + grid.ages()[j]) + grid.inverse_products()[j] * differences[j];
            return value;
        });
    };

    loop.when(!loop.status.is_retry, [&] {
        // Only a change of order would read the highest difference of each.
        for (TracedVector& of : loop.columns) {
            runtime::add_point(&of[RowLayout::x], memory.grid.carry(), order, of[rows.next], &of[RowLayout::x]);
            if (keeps_rates)
                runtime::add_point(&of[rows.f], memory.grid.carry(), order - 1, of[rows.rate], &of[rows.f]);
        }
    });
    // As one block, these two would have more values in hand than there are registers.
    loop.when(grid.needs_fit(h), [&] { loop.commit([&] { memory.grid.commit(); }); });
    loop.when(grid.needs_fit(h), [&] {
        Functionals<Traced> functionals(request.family, depth);
        memory.grid.fit(h, depth);
        functionals.fit_grid(memory.grid, depth);
        functionals.fit_order(memory.grid, order, memory.weights);
    });
    loop.always([&] {
        const auto& columns = loop.columns;
        const Traced t = loop.status.run.time.high + h;
        const TracedVector predicted =
            loop.each([&](std::size_t i) { return extrapolate(columns[i].data(), grid, order); });
        const TracedVector known = loop.each([&](std::size_t i) {
            return weights.known_terms(columns[i].data(), keeps_rates ? &columns[i][rows.f] : nullptr, order);
        });
        const auto iterate = [&](const TracedVector& rate) {
            return loop.each([&](std::size_t i) { return known[i] + weights.gamma * rate[i]; });
        };
        const TracedVector first = iterate(loop.f(t, predicted));
        loop.keep_scalar(first);
        const TracedVector rate = loop.f(t, first);
        const TracedVector next = iterate(rate);
        loop.set_row(rows.next, next);
        loop.set_row(rows.rate, rate);

        const TracedVector error_weights = loop.weights(loop.row(RowLayout::x), predicted);
        const TracedVector corrections = loop.each([&](std::size_t i) { return next[i] - predicted[i]; });
        const Traced correction = loop.norm(corrections, error_weights);
        const Traced change = loop.norm(loop.each([&](std::size_t i) { return next[i] - first[i]; }), error_weights);
        const double accuracy = accuracy_for(request.family, order);
        const Traced is_solved = has_contracted(correction, change, accuracy) || change <= negligible_change * accuracy;
        loop.judge(is_solved, weights.error_constant * correction, dense);
    });
    loop.hold_or_change_step(control, order, memory.steps_held);
    loop.go_on_if_routine(rows.next);
    return std::move(loop).finish(order, dense);
}

}  // namespace odec::compiler
