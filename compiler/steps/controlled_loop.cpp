#include "compiler/steps/controlled_loop.hpp"

#include <map>
#include <utility>

#include "compiler/codegen/blocks.hpp"
#include "compiler/steps/resolution.hpp"
#include "compiler/steps/screening.hpp"
#include "compiler/symbolic/sums.hpp"

namespace odec::compiler {
namespace {

constexpr std::size_t max_controlled_loop_operations = 3000;

}  // namespace

ControlledLoop::ControlledLoop(const Dynamics& dynamics, const StepChecks& checks,
                               const runtime::KernelRequest& request, int rows)
    : Tracer(dynamics.graph),
      d(dynamics),
      columns(d.size, TracedVector(static_cast<std::size_t>(rows))),
      checks_(checks),
      request_(request),
      layout_(d.size, checks.screened.size()) {
    for (int j = 0; j < rows; ++j) {
        for (std::size_t i = 0; i < d.size; ++i)
            attach(columns[i][j], Space::State, runtime::place_in_rows(i, j, rows));
    }
    attach(status, Space::Result);
    if (!request.stands_alone) status.is_retry = 0;
    fix_constants();
}

void ControlledLoop::set_row(int j, const TracedVector& values) {
    for (std::size_t i = 0; i < d.size; ++i) columns[i][j] = values[i];
}

Nodes ControlledLoop::nodes(const TracedVector& values) const {
    Nodes ids;
    for (const Traced& value : values) ids.push_back(value.in(d.graph).id);
    return ids;
}

std::vector<TracedVector> ControlledLoop::of_model_in_lanes(int count, const std::function<Nodes(int)>& make) {
    auto id = static_cast<NodeId>(d.graph.size());
    std::vector<TracedVector> results(static_cast<std::size_t>(count));
    for (int k = 0; k < count; ++k) {
        for (const NodeId value : make(k)) results[k].emplace_back(Expr(d.graph, value));
    }
    for (std::size_t i = 0; i < results[0].size(); ++i) {
        TracedVector lanes;
        for (const TracedVector& result : results) lanes.push_back(result[i]);
        bundle_by_quads(nodes(lanes));
    }
    for (; id < d.graph.size(); ++id) is_taken_.insert(id);
    return results;
}

TracedVector ControlledLoop::of_model(const std::function<Nodes()>& make) {
    return of_model_in_lanes(1, [&](int) { return make(); })[0];
}

TracedVector ControlledLoop::f(Traced t, const TracedVector& x) {
    return of_model([&] { return d.f(t.in(d.graph), nodes(x)); });
}

void ControlledLoop::keep_scalar(const TracedVector& values) {
    for (const NodeId id : nodes(values)) is_taken_.insert(id);
}

/// Operands that are alike too make further bundles. The recursion is as deep as a formula has terms.
void ControlledLoop::bundle(const Nodes& lanes) {
    using enum Op;
    const Node first = d.graph[lanes[0]];
    const auto is_like = [&](NodeId id) {
        return d.graph[id].op == first.op && !is_taken_.contains(id) && !d.graph.is_invariant(id) &&
               std::ranges::count(lanes, id) == 1;
    };
    constexpr std::array arithmetic{Add, Sub, Mul, Div, Neg, MulAdd, Abs, Max};
    if (lanes.size() < 2 || std::ranges::count(arithmetic, first.op) == 0 || !std::ranges::all_of(lanes, is_like))
        return;
    bundles_.push_back(lanes);
    is_taken_.insert(lanes.begin(), lanes.end());
    for (std::size_t which = 0; which < first.arity; ++which) bundle(operands_of_lanes(d.graph, lanes, which));
}

void ControlledLoop::bundle_by_quads(const Nodes& values) {
    for (std::size_t i = 0; i < values.size(); i += 4)
        bundle({&values[i], values.data() + std::min(i + 4, values.size())});
}

Traced ControlledLoop::largest(const TracedVector& values) {
    return Traced(d.reduce(Op::Max, roots_.emplace_back(nodes(values))));
}

TracedVector ControlledLoop::weights(const TracedVector& before, const TracedVector& after) const {
    return each([&](std::size_t i) {
        const Traced size = greater(magnitude(before[i]), magnitude(after[i]));
        return 1 / (Traced(d.input(layout_.atol[i])) + Traced(d.input(layout_.rtol)) * size);
    });
}

Traced ControlledLoop::norm(const TracedVector& v, const TracedVector& weights) {
    return largest(each([&](std::size_t i) { return magnitude(v[i]) * weights[i]; }));
}

void ControlledLoop::judge(Traced is_solved, Traced error, const std::function<TracedVector(double)>& at) {
    const runtime::RoutineRun<Traced>& run = status.run;
    Nodes must_exist = nodes(at(1));
    if (checks_.has_branch_points)
        std::ranges::copy(nodes(f(run.time.high + run.step, at(1))), std::back_inserter(must_exist));
    status.error = choose(is_solved, error + Traced(d.poison(std::move(must_exist))), std::nan(""));
    if (!checks_.screened.empty()) {
        status.is_clear =
            Traced(is_clear(d, checks_.screened,
                            {run.time.high.in(d.graph), run.step.in(d.graph), [&](double s) { return nodes(at(s)); },
                             d.inputs(layout_.low), d.inputs(layout_.high)}));
    }
    if (checks_.arguments.values.empty()) return;
    std::array<Nodes, runtime::resolution::samples> points;
    for (int j = 0; j < runtime::resolution::samples; ++j) points[j] = nodes(at(runtime::resolution::place(j)));
    status.excess =
        Traced(excess_over_step(d, checks_.arguments, run.time.high.in(d.graph), run.step.in(d.graph), points));
}

void ControlledLoop::hold_step(const std::function<void()>& also) {
    require(status.error <= 1, [&] {
        status.proposal = magnitude(status.run.step);
        also();
    });
}

void ControlledLoop::hold_or_change_step(const runtime::ControlSettings& settings, int order, Traced& steps_held) {
    hold_step([&] { steps_held += 1; });
    // Behind a branch, the rule does not make the next step wait for this one's error.
    const Traced may_grow = steps_held >= order;
    when(status.error >= settings.most_held_error(order) ||
             (status.error <= settings.least_held_error(order) && may_grow),
         [&] { status.proposal = holding_rule(settings, status.proposal, status.error, order, may_grow, steps_held); });
}

void ControlledLoop::go_on_if_routine(int next_row) {
    const Traced next = lesser(status.proposal, status.run.max_step);
    const Traced straying = largest(each([&](std::size_t i) {
        return runtime::straying(columns[i][next_row], Traced(d.input(layout_.least_sizes[i])),
                                 Traced(d.input(layout_.most_sizes[i])));
    }));
    const Traced is_resolved = checks_.arguments.values.empty() ? Traced(1) : status.excess <= 0;
    const Traced has_no_crossing = checks_.screened.empty() ? Traced(1) : status.is_clear;
    require(status.run.is_routine(next) && is_resolved && has_no_crossing && straying <= 0,
            [&] { status.run.go_on(next); });
}

/// For several runs at once. A block leaves the lanes alone in which it would not have run, and a lane that would have
/// left the loop ends it after the pass.
std::vector<Block> ControlledLoop::masked(std::vector<Block> blocks) const {
    const NodeId goes_on = status.goes_on.in(d.graph).id;
    bool may_have_left = false;
    for (Block& block : blocks) {
        const bool is_conditional = block.condition != Graph::one;
        if (!is_conditional && !may_have_left) continue;
        const NodeId acts = is_conditional ? d.graph.make(Op::And, goes_on, block.condition) : goes_on;
        for (auto& [space, index, value] : block.stores)
            value = d.graph.make(Op::Select, acts, value, d.graph.variable(space, index));
        block.condition = is_conditional && !block.is_required ? acts : Graph::one;
        if (!std::exchange(block.is_required, false)) continue;
        block.stores.push_back({Space::Result, d.graph[goes_on].index, acts});
        may_have_left = true;
    }
    blocks.push_back({.condition = (status.goes_on || !status.has_run).in(d.graph).id, .is_required = true});
    return blocks;
}

std::optional<Blueprint> ControlledLoop::finish(int degree, const std::function<TracedVector(double)>& dense) && {
    Blueprint blueprint{routine()};
    if (count_operations(d.graph, blueprint.routine) > max_controlled_loop_operations) return std::nullopt;
    if (request_.stands_alone) {
        for (int j = 1; j <= degree; ++j)
            blueprint.routine.store(Space::Result, blueprint.routine.stores.size(),
                                    nodes(dense(static_cast<double>(j) / degree)));
        return blueprint;
    }
    if (request_.width > 1) {
        blueprint.routine.blocks = masked(std::move(blueprint.routine.blocks));
        return blueprint;
    }
    for (const Block& block : blueprint.routine.blocks) {
        std::map<std::size_t, Nodes> quads;
        for (const auto& [space, index, value] : block.stores) {
            if (space == Space::State) quads[index / 4].push_back(value);
        }
        for (const auto& [quad, values] : quads) bundle(values);
    }
    for (const Nodes& values : roots_) bundle_by_quads(values);
    blueprint.routine.bundles = bundles_;
    return blueprint;
}

std::optional<Blueprint> controlled_loop(const Dynamics& d, const StepChecks& checks,
                                         const runtime::KernelRequest& request) {
    using enum runtime::KernelKind;
    if (2 * d.cost() > max_controlled_loop_operations || count_looped_terms(d.graph, d.rates) > 0) return std::nullopt;
    return (request.kind == LinearLoop  ? linear_loop
            : request.kind == EsimmLoop ? esimm_loop
                                        : third_derivative_loop)(d, checks, request);
}

}  // namespace odec::compiler
