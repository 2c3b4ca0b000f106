// One whole step of Rodas5P: Jacobian, LU, stages, dense output, error and the length of the next.
#include "compiler/steps/resolution.hpp"
#include "compiler/steps/screening.hpp"
#include "compiler/steps/slopes.hpp"
#include "compiler/steps/standalone.hpp"
#include "compiler/steps/static_lu.hpp"
#include "compiler/steps/tracer.hpp"
#include "runtime/formulas/rodas.hpp"

namespace odec::compiler {
namespace {

namespace rodas = runtime::rodas;

constexpr std::size_t max_rosenbrock_operations = 9000;

Nodes weighted_sum(const Dynamics& d, Nodes sum, const rodas::Row& weights, const std::vector<Nodes>& stages) {
    for (std::size_t j = 0; j < stages.size(); ++j) sum = d.plus(std::move(sum), weights[j], stages[j]);
    return sum;
}

std::optional<Blueprint> rosenbrock_within(const Dynamics& d, const StepChecks& checks, std::size_t max_operations) {
    Graph& graph = d.graph;
    const runtime::RosenbrockLayout layout(d.size, checks.screened.size());
    const Expr t = d.input(layout.t);
    const Expr h = d.input(layout.step);
    const Nodes x = d.inputs(layout.x);
    const Nodes drift = total_derivative(graph, d.rates, d.zeros());
    const Expr inverse_step = 1 / h;
    const SymbolicMatrix jacobian = d.solver_jacobian(d.rates);
    const StaticLu lu(jacobian, inverse_step * (1 / rodas::gamma), d.number(1));

    std::vector<Nodes> k;
    Nodes point;
    for (int s = 0; s < rodas::stages; ++s) {
        point = s < rodas::tabled_points ? weighted_sum(d, x, rodas::a[s], k) : d.plus(point, 1, k.back());
        Nodes right = d.plus(d.f(t + rodas::c[s] * h, point), rodas::d[s] * h, drift);
        k.push_back(lu.solve(d.plus(std::move(right), inverse_step, weighted_sum(d, d.zeros(), rodas::g[s], k))));
    }
    const Nodes result = d.plus(point, 1, k.back());
    std::array<Nodes, 3> dense;
    for (std::size_t row = 0; row < dense.size(); ++row) dense[row] = weighted_sum(d, d.zeros(), rodas::dense[row], k);
    const auto point_at = [&](double fraction) {
        if (fraction == 0 || fraction == 1) return fraction == 0 ? x : result;
        Nodes inner;
        for (std::size_t i = 0; i < d.size; ++i) {
            const auto of = [&](const Nodes& v) { return Expr(graph, v[i]); };
            inner.push_back(
                (of(x) + rodas::dense_change(fraction, of(result) - of(x), of(dense[0]), of(dense[1]), of(dense[2])))
                    .id);
        }
        return inner;
    };

    // The residual in the middle of the step also exposes a factorisation that pivoting would have saved.
    Nodes slope;
    for (std::size_t i = 0; i < d.size; ++i) {
        const auto of = [&](const Nodes& v) { return Expr(graph, v[i]); };
        slope.push_back(rodas::dense_middle_slope(of(result) - of(x), of(dense[1]), of(dense[2])).id);
    }
    const Nodes residual = lu.solve(d.plus(d.f(t + 0.5 * h, point_at(0.5)), -inverse_step, slope));

    Nodes errors;
    for (std::size_t i = 0; i < d.size; ++i) {
        const Expr allowed = d.input(layout.atol[i]) + d.input(layout.rtol) * d.largest({x[i], result[i]});
        errors.push_back(
            (d.largest({k.back()[i], (rodas::residual_fraction * Expr(graph, residual[i])).id}) * (1 / allowed)).id);
    }

    Blueprint blueprint{{.keep_straight = true}};
    blueprint.store(layout.next, result);
    for (std::size_t row = 0; row < dense.size(); ++row) blueprint.store(layout.dense[row], dense[row]);
    Expr error = d.largest(errors) + d.poison(residual) + poison_of_slopes(d, jacobian);
    if (checks.has_branch_points) error = error + d.poison(d.f(t + h, result));
    blueprint.store(layout.error, error);
    if (count_operations(graph, blueprint.routine) > max_operations) return std::nullopt;

    const runtime::PredictiveRule<Traced> rule{Traced(d.input(layout.last_step)), Traced(d.input(layout.last_error)),
                                               Traced(d.input(layout.max_factor))};
    const Traced factor = rule.factor(rodas::control, Traced(h), Traced(error), rodas::estimate_order);
    blueprint.store(layout.proposal, (magnitude(Traced(h)) * factor).in(graph));
    if (!checks.screened.empty())
        blueprint.store(layout.is_clear,
                        is_clear(d, checks.screened, {t, h, point_at, d.inputs(layout.low), d.inputs(layout.high)}));
    if (checks.arguments.values.empty()) return blueprint;
    std::array<Nodes, runtime::resolution::samples> points;
    for (int j = 0; j < runtime::resolution::samples; ++j) points[j] = point_at(runtime::resolution::place(j));
    blueprint.store(layout.excess, excess_over_step(d, checks.arguments, t, h, points));
    return blueprint;
}

}  // namespace

std::optional<Blueprint> rosenbrock_step(const Dynamics& d, const StepChecks& checks) {
    if (d.size > max_static_lu_size || rodas::stages * d.cost() > max_rosenbrock_operations) return std::nullopt;
    return rosenbrock_within(d, checks, max_rosenbrock_operations);
}

ControlledStep standalone_rosenbrock(const Dynamics& d, const StepChecks& checks) {
    const runtime::RosenbrockLayout layout(d.size);
    ControlledStep step{.order = rodas::estimate_order + 1};
    const Blueprint whole = *rosenbrock_within(d, checks, ~std::size_t{0});
    for (const Store& store : whole.routine.stores) {
        if (store.index - layout.next.offset < layout.next.size) step.next.push_back(store.value);
        if (store.index == layout.error.offset) step.error = {d.graph, store.value};
    }
    return step;
}

}  // namespace odec::compiler
