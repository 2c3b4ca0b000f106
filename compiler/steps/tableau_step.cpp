// One step of DOP853, from the tableau that the engine reads.
#include "compiler/steps/standalone.hpp"
#include "runtime/formulas/dop853.hpp"

namespace odec::compiler {

ControlledStep standalone_dop853(const Dynamics& d) {
    namespace tableau = runtime::dop853;
    // Its inputs lie where those of Rodas5P do.
    const runtime::RosenbrockLayout layout(d.size);
    const Expr h = d.input(layout.step);
    const Nodes x = d.inputs(layout.x);
    std::vector<Nodes> rates;
    const auto sum = [&](const tableau::Row& weights) {
        Nodes total = d.zeros();
        for (std::size_t j = 0; j < rates.size(); ++j) total = d.plus(std::move(total), weights[j], rates[j]);
        return total;
    };
    const auto add_stage = [&](int s) {
        rates.push_back(d.f(d.input(layout.t) + tableau::c[s] * h, d.plus(x, h, sum(tableau::a[s]))));
    };
    for (int s = 0; s < tableau::stages; ++s) add_stage(s);
    const Nodes next = d.plus(x, h, sum(tableau::a[tableau::stages]));

    const auto in_tolerances = [&](Nodes errors) {
        for (std::size_t i = 0; i < d.size; ++i) {
            const Expr allowed = d.input(layout.atol[i]) + d.input(layout.rtol) * d.largest({x[i], next[i]});
            errors[i] = (h * Expr(d.graph, errors[i]) / allowed).id;
        }
        return d.largest(std::move(errors));
    };
    const Expr fifth = in_tolerances(sum(tableau::error5));
    const Expr third = in_tolerances(sum(tableau::error3));
    const Expr error = select(fifth, fifth * (fifth / apply(Op::Hypot, fifth, 0.1 * third)), fifth);
    ControlledStep step{next, error + d.poison(next), 8};
    for (int s = tableau::stages; s < tableau::dense_stages; ++s) add_stage(s);
    for (const tableau::Row& row : tableau::dense)
        step.dense.push_back(d.plus(d.zeros(), step.dense.size() < 2 ? h : -h, sum(row)));
    return step;
}

}  // namespace odec::compiler
