// The routine steps of ESIMM at one order, on the CD split.
#include "compiler/steps/controlled_loop.hpp"
#include "compiler/symbolic/cd_split.hpp"
#include "runtime/formulas/esimm_step.hpp"

namespace odec::compiler {

std::optional<Blueprint> esimm_loop(const Dynamics& d, const StepChecks& checks,
                                    const runtime::KernelRequest& request) {
    using namespace runtime::esimm_step;
    // What Newton's method may leave in a half step, in tolerances.
    constexpr double accuracy = 0.01;
    const int order = request.order;
    const int stages = stages_of(order);
    const int points = points_of(order);
    // Row j is point j, and row 0 the end of the step.
    ControlledLoop loop(d, checks, request, points + 1);
    Memory<Traced> memory;
    loop.attach(memory, Space::Clock);
    memory.ages[1] = 0;
    loop.fix_constants();
    const Traced h = loop.status.run.step;
    const CdSplit split = split_cd(d.graph, d.rates, request.cd_order);

    const auto through_point = [&](int last) {
        return [&, last](double fraction) {
            if (fraction == 0 || fraction == 1) return loop.row(fraction == 0 ? 1 : 0);
            const auto lagrange = runtime::fit_weights<Traced>(
                memory.nodes(), 0, last, [&](int degree) { return runtime::monomial::value(degree, fraction - 1); });
            return loop.each([&](std::size_t i) {
                const TracedVector& of = loop.columns[i];
                Traced value = of[1];
                for (int j = 0; j <= last; j += j == 0 ? 2 : 1) value += lagrange[j] * (of[j] - of[1]);
                return value;
            });
        };
    };

    loop.when(!loop.status.is_retry, [&] {
        for (TracedVector& of : loop.columns) std::shift_right(of.begin(), of.end(), 1);
    });
    loop.when(h != memory.step || memory.even_steps < points, [&] {
        loop.commit([&] { memory.commit(points); });
        memory.fit(h, order);
    });
    loop.always([&] {
        const TracedVector before = loop.row(1);
        // Element j holds the end of the stage from point j + 1, and then what Newton's method has left in each state.
        const std::vector<TracedVector> ends = loop.of_model_in_lanes(stages, [&](int j) {
            Nodes unsolved = d.zeros();
            const Traced age = memory.ages[j + 1];
            Nodes end =
                apply_cd_quickly(d.graph, split, loop.nodes(loop.row(j + 1)),
                                 (loop.status.run.time.high - age).in(d.graph), (h + age).in(d.graph), unsolved);
            end.insert(end.end(), unsolved.begin(), unsolved.end());
            return end;
        });
        const TracedVector unsolved = loop.each([&](std::size_t i) {
            Traced sum = 0;
            for (const TracedVector& end : ends) sum += end[d.size + i];
            return sum;
        });
        TracedVector errors;
        loop.set_row(0, loop.each([&](std::size_t i) {
            const auto [next, error] = memory.combine(stages, [&](int j) { return ends[j - 1][i]; });
            errors.push_back(error);
            return next;
        }));
        const TracedVector weights = loop.weights(before, ends[0]);
        const Traced left = loop.norm(unsolved, weights) + Traced(d.poison(loop.nodes(unsolved)));
        loop.judge(left <= accuracy, loop.norm(errors, weights), through_point(3));
    });
    loop.hold_or_change_step(control, stages, memory.steps_held);
    loop.go_on_if_routine(0);
    return std::move(loop).finish(points, through_point(points));
}

}  // namespace odec::compiler
