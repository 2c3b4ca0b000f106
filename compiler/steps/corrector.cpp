// The new point of an implicit linear formula, with f, its Jacobian and the LU inlined.
#include "compiler/steps/slopes.hpp"
#include "compiler/steps/static_lu.hpp"

namespace odec::compiler {
namespace {

constexpr std::size_t max_corrector_operations = 3000;
// The runtime's own iteration keeps its factors for many steps, or needs none, and beats a dense LU at every step.
constexpr std::size_t max_multiple_of_f = 14;
constexpr std::size_t cost_of_runtime_iteration = 200;

}  // namespace

std::optional<Blueprint> corrector_step(const Dynamics& d, Corrector mode) {
    if (d.size > max_static_lu_size || 2 * d.cost() > max_corrector_operations) return std::nullopt;
    const runtime::CorrectorLayout layout(d.size);
    const Expr t = d.input(layout.t);
    const Expr gamma = d.input(layout.gamma);
    const Nodes known = d.inputs(layout.known);
    Nodes x = d.inputs(layout.predicted);
    Nodes rate;
    Nodes change;
    if (mode == Corrector::Converge) {
        const SymbolicMatrix jacobian = d.solver_jacobian(d.rates);
        const StaticLu lu(jacobian, d.number(1), gamma);
        for (int iteration = 0; iteration < 2; ++iteration) {
            change = lu.solve(d.plus(d.plus(known, -1, x), gamma, d.f(t, x)));
            x = d.plus(x, 1, change);
        }
        change[0] = (Expr(d.graph, change[0]) + poison_of_slopes(d, jacobian)).id;
        // Evaluating f instead would multiply what the iteration left by the stiffness.
        rate = d.plus(d.zeros(), 1 / gamma, d.plus(x, -1, known));
    } else {
        x = d.plus(known, gamma, d.rates);
        const Nodes corrected = d.f(t, x);
        change = d.plus(d.zeros(), gamma, d.plus(corrected, -1, d.rates));
        rate = mode == Corrector::Pece ? corrected : d.rates;
    }

    Blueprint blueprint{{.keep_straight = true, .stores_quads = true}};
    blueprint.store(layout.next, x);
    blueprint.store(layout.rate, rate);
    blueprint.store(layout.change, change);
    const std::size_t limit =
        std::min(max_corrector_operations, max_multiple_of_f * d.cost() + cost_of_runtime_iteration);
    if (count_operations(d.graph, blueprint.routine) > limit) return std::nullopt;
    return blueprint;
}

}  // namespace odec::compiler
