// Kernels of the Taylor method: a whole step written out, or one order of it for the runtime to repeat.
#include "compiler/steps/resolution.hpp"
#include "compiler/steps/screening.hpp"
#include "compiler/steps/standalone.hpp"
#include "compiler/symbolic/taylor.hpp"
#include "runtime/formulas/taylor.hpp"

namespace odec::compiler {
namespace {

namespace taylor = runtime::taylor;

// A whole step grows with the square of the order. Past this, vectors across the products do better, and sooner if
// there are products enough to fill several.
constexpr std::size_t max_taylor_operations = 2500;
constexpr std::size_t many_products = 9;
// In lanes, a larger one takes longer to compile than thousands of runs would gain.
constexpr std::size_t max_operations_in_lanes = 5000;
// Past these, the series of several runs would not stay in the cache.
constexpr std::size_t max_products_in_lanes = 100;
constexpr std::size_t max_cost_in_lanes = 1200;

/// terms[j] holds coefficient j of every term. The terms that are known soonest are added first, unless the
/// sum must have the bits of a series that is built by orders.
NodeId inner_sum(const Dynamics& d, const TaylorRules::Product& product, const std::vector<Nodes>& terms,
                 bool by_orders) {
    const std::size_t k = terms.size();
    Expr sum = d.number(0);
    const auto add_pair = [&](std::size_t j) {
        const Expr left(d.graph, terms[j][product.first.term]);
        sum = mul_add(product.first.is_weighted ? static_cast<double>(j) * left : left,
                      {d.graph, terms[k - j][product.second.term]}, sum);
    };
    if (by_orders) {
        taylor::for_each_inner_term(k, add_pair);
        return sum.id;
    }
    const bool is_square = product.first == product.second;
    for (std::size_t j = k / 2 + 1; j < k; ++j) {
        add_pair(j);
        if (!is_square) add_pair(k - j);
        if (j == k / 2 + 1 && k % 2 == 0 && !is_square) add_pair(k / 2);
    }
    if (is_square) sum = sum + sum;
    if (k % 2 == 0 && (is_square || k == 2)) add_pair(k / 2);
    return sum.id;
}

/// Horner's rule in s², on the even and the odd coefficients side by side.
Nodes evaluate(const Dynamics& d, const std::vector<Nodes>& series, Expr s) {
    std::array<Nodes, 2> halves{d.zeros(), d.zeros()};
    for (std::size_t k = series.size() - 1; k > 0; --k) halves[k % 2] = d.plus(series[k], s * s, halves[k % 2]);
    return d.plus(series[0], s, d.plus(halves[1], s, halves[0]));
}

using Series = std::vector<Nodes>;

Series expand(const Dynamics& d, const TaylorRules& rules, const runtime::TaylorStepLayout& layout, bool by_orders) {
    const Expr unit = d.input(layout.unit);
    Series series{d.inputs(layout.x), d.plus(d.zeros(), unit, rules.rates())};
    std::vector<Nodes> terms(1);
    for (std::size_t k = 1; k < layout.order; ++k) {
        Nodes sums;
        for (const auto& product : rules.products()) sums.push_back(inner_sum(d, product, terms, by_orders));
        terms.push_back(rules.coefficients(
            {d.number(1.0 / static_cast<double>(k)), k == 1 ? unit : d.number(0), series[k], sums, std::identity()}));
        series.push_back(d.plus(d.zeros(), unit * (1.0 / static_cast<double>(k + 1)), rules.of_rates(terms.back())));
    }
    return series;
}

Series stored_series(const Dynamics& d, const runtime::TaylorStepLayout& layout) {
    Series series{d.inputs(layout.x)};
    for (std::size_t k = 1; k <= layout.order; ++k) series.push_back(d.inputs(layout.coefficient(k)));
    return series;
}

/// Chooses the step, and gives its length in units.
Expr add_end(Blueprint& blueprint, const Dynamics& d, const runtime::TaylorStepLayout& layout, const Series& series) {
    Expr allowed = d.number(taylor::max_growth);
    for (const std::size_t k : {layout.order - 1, layout.order}) {
        Nodes errors;
        for (std::size_t i = 0; i < d.size; ++i) {
            const Expr tolerance = mul_add(d.input(layout.rtol), d.largest({series[0][i]}), d.input(layout.atol[i]));
            errors.push_back((Expr(d.graph, series[k][i]) * (1 / tolerance)).id);
        }
        allowed =
            apply(Op::Min, allowed,
                  taylor::safety * apply(Op::RoughPow, d.largest(errors), d.number(-1.0 / static_cast<double>(k))));
    }
    const Expr reach = apply(Op::Min, allowed, d.input(layout.most_units));
    const Nodes result = evaluate(d, series, reach);
    blueprint.store(layout.next, result);
    blueprint.store(layout.allowed_units, allowed + d.poison(result));
    return reach;
}

void add_checks(Blueprint& blueprint, const Dynamics& d, const StepChecks& checks,
                const runtime::TaylorStepLayout& layout, const Series& series, Expr reach) {
    const Expr t = d.input(layout.t);
    const Expr h = reach * d.input(layout.unit);
    const auto point = [&](double fraction) {
        return fraction == 0 ? series[0] : evaluate(d, series, reach * fraction);
    };
    if (!checks.screened.empty())
        blueprint.store(layout.is_clear,
                        is_clear(d, checks.screened, {t, h, point, d.inputs(layout.low), d.inputs(layout.high)}));
    if (checks.arguments.values.empty()) return;
    std::array<Nodes, runtime::resolution::samples> points;
    for (int j = 0; j < runtime::resolution::samples; ++j) points[j] = point(runtime::resolution::place(j));
    blueprint.store(layout.excess, excess_over_step(d, checks.arguments, t, h, points));
}

}  // namespace

std::optional<Blueprint> taylor_step(const Dynamics& d, const StepChecks& checks,
                                     const runtime::KernelRequest& request) {
    const runtime::TaylorStepLayout layout(d.size, request.order, checks.screened.size());
    const bool is_wide = request.width > 1;
    if (is_wide ? d.cost() > max_cost_in_lanes : d.cost() * layout.order > 2 * max_taylor_operations)
        return std::nullopt;
    const TaylorRules rules(d.graph, d.rates);
    const std::size_t products = rules.products().size();
    if (is_wide && products > max_products_in_lanes) return std::nullopt;

    Blueprint blueprint{{.keep_straight = true, .spills_cheaply = !is_wide}};
    Series series = expand(d, rules, layout, request.by_orders);
    for (std::size_t k = 1; k <= layout.order; ++k) blueprint.store(layout.coefficient(k), series[k]);
    Expr reach = add_end(blueprint, d, layout, series);
    const std::size_t limit =
        is_wide ? max_operations_in_lanes : max_taylor_operations / (products >= many_products ? 2 : 1);
    if (count_operations(d.graph, blueprint.routine) > limit) {
        if (!request.by_orders || products == 0) return std::nullopt;
        blueprint = {{.keep_straight = true}, {}, products};
        series = stored_series(d, layout);
        reach = add_end(blueprint, d, layout, series);
    }
    add_checks(blueprint, d, checks, layout, series, reach);
    return blueprint;
}

StandaloneStep standalone_taylor(const Dynamics& d, const StepChecks& checks, double tolerance) {
    int order = taylor::order_for(tolerance);
    if (!taylor_step(d, checks, {.order = order})) order += taylor::extra_orders;
    const Series series = expand(d, TaylorRules(d.graph, d.rates), {d.size, order, 0}, false);
    // Next to a branch point the series diverges, however short the step is.
    const auto size = [&](int k) { return d.largest(series[k]).id; };
    const Expr diverges = d.largest({size(order / 2), size(2), size(1)}) < d.largest(series[order]);
    return {evaluate(d, series, d.number(1)), checks.has_branch_points ? diverges : d.number(0)};
}

std::optional<Blueprint> taylor_crossing(const Dynamics& d, const StepChecks& checks, int order) {
    if (checks.screened.empty()) return std::nullopt;
    const runtime::TaylorStepLayout layout(d.size, order, checks.screened.size());
    const Series series = stored_series(d, layout);
    const Expr reach = apply(Op::Min, d.input(layout.allowed_units), d.input(layout.most_units));
    const auto point = [&](Expr fraction) { return evaluate(d, series, reach * fraction); };
    const auto sample = [&](double fraction) { return fraction == 0 ? series[0] : point(d.number(fraction)); };
    Blueprint blueprint{{.keep_straight = true}};
    add_crossing(blueprint, layout.crossing, d, checks,
                 {d.input(layout.t), reach * d.input(layout.unit), sample, d.inputs(layout.low), d.inputs(layout.high)},
                 point);
    return blueprint;
}

Blueprint taylor_order(const Dynamics& d, bool is_first) {
    const TaylorRules rules(d.graph, d.rates);
    Blueprint blueprint{.products = rules.products().size()};
    runtime::TaylorOrderLayout layout(d.size, blueprint.products, 0);

    // The first order saves what the later ones need of it. A trial pass finds what that is.
    std::map<NodeId, std::size_t> saved;
    const auto at_start = [&](NodeId id) {
        return d.graph.is_invariant(id) ? id
                                        : d.input(layout.saved[saved.try_emplace(id, saved.size()).first->second]).id;
    };
    const Nodes states = d.inputs(layout.x);
    Nodes sums(blueprint.products, Graph::zero);
    const TaylorRules::Order order{d.input(layout.inverse_k), d.input(layout.t), states, sums, at_start};
    Nodes terms = rules.coefficients(order);
    blueprint.saved = saved.size();
    layout = {d.size, blueprint.products, blueprint.saved};
    if (is_first) {
        for (const auto& [id, place] : saved) blueprint.store(layout.saved[place], Expr(d.graph, id));
        blueprint.store(layout.next, d.plus(d.zeros(), d.input(layout.scale), rules.rates()));
        return blueprint;
    }

    blueprint.routine.stores_quads = true;
    for (std::size_t p = 0; p < sums.size(); ++p) sums[p] = d.input(layout.inner_sums[p]).id;
    terms = rules.coefficients(order);
    for (std::size_t p = 0; p < sums.size(); ++p) {
        const auto& [left, right] = rules.products()[p];
        const Expr factor(d.graph, terms[left.term]);
        blueprint.store(layout.left[p], left.is_weighted ? d.input(layout.k) * factor : factor);
        blueprint.store(layout.right[p], Expr(d.graph, terms[right.term]));
    }
    blueprint.store(layout.next, d.plus(d.zeros(), d.input(layout.scale), rules.of_rates(terms)));
    return blueprint;
}

}  // namespace odec::compiler
