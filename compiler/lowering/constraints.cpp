#include "compiler/lowering/constraints.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "compiler/lowering/elimination.hpp"
#include "compiler/model/start.hpp"
#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/scales.hpp"
#include "odec/errors.hpp"

namespace odec::compiler {

namespace {

bool are_linear(Graph& graph, const Nodes& constraints, std::size_t first) {
    const Subgraph part = graph.subgraph(constraints);
    std::vector<bool> reads_unknowns(part.nodes.size());
    for (std::size_t at = 0; at < part.nodes.size(); ++at) {
        const Node node = graph[part.nodes[at]];
        std::array<bool, 3> reads{};
        for (std::size_t i = 0; i < node.arity; ++i) reads[i] = reads_unknowns[part.operands[at][i]];
        const bool passes_on = reads[0] || reads[1] || reads[2];
        if (passes_on && !is_linear(node.op, reads)) return false;
        reads_unknowns[at] =
            passes_on || (node.op == Op::Variable && node.space == Space::State && node.index >= first);
    }
    return true;
}

}  // namespace

Nodes eliminate_unknowns(CheckedModel& model) {
    Graph& graph = model.graph;
    const std::size_t first = model.states.size() - model.unknowns;
    const auto is_unknown = [first](Space space, std::size_t index) { return space == Space::State && index >= first; };
    Nodes g;
    for (const State& state : std::span(model.states).subspan(first)) g.push_back(state.rate);
    if (model.delays_unknowns() || !are_linear(graph, g, first)) return {};
    const ConstraintStructure structure = analyse_constraints(graph, g, first);
    if (structure.unmatched) return {};

    Nodes right = graph.substitute(
        g, [&](Space space, std::size_t index) { return is_unknown(space, index) ? Graph::zero : no_node; });
    for (NodeId& side : right) side = graph.make(Op::Neg, side);
    Start start(model);
    Nodes solutions = solve_blocks(graph, structure, start.values(structure.by_unknowns.entries), right);
    // Newton's method then says what is wrong.
    if (!std::ranges::all_of(start.values(solutions), [](double value) { return std::isfinite(value); })) return {};

    for (State& state : std::span(model.states).subspan(first)) state.rate = Graph::zero;
    std::vector<NodeId*> places = model.formulas();
    for (Event& event : model.events) {
        if (event.peaks_of != no_node) places.push_back(&event.peaks_of);
    }
    rewrite_formulas(places, [&](const Nodes& formulas) {
        return graph.substitute(formulas, [&](Space space, std::size_t index) {
            return is_unknown(space, index) ? solutions[index - first] : no_node;
        });
    });
    return solutions;
}

Constraints differentiate_constraints(CheckedModel& model, Switched& switched) {
    Graph& graph = model.graph;
    const std::size_t m = model.unknowns;
    const std::size_t first = switched.rates.size() - m;
    const auto of_unknowns = std::span(switched.rates).subspan(first);
    Constraints constraints{{of_unknowns.begin(), of_unknowns.end()}};
    const Nodes& g = constraints.residuals;
    for (const NodeId id : graph.subgraph(g).nodes) {
        if (graph[id].op == Op::Variable && graph[id].space == Space::Mode)
            switched.switches[graph[id].index].in_constraints = true;
    }
    const auto is_unknown = [&](NodeId id) {
        return graph[id].op == Op::Variable && graph[id].space == Space::State && graph[id].index >= first;
    };
    constraints.are_read_raw =
        model.delays_unknowns() || std::ranges::any_of(graph.subgraph(switched.functions).nodes, is_unknown);
    const ConstraintStructure structure = analyse_constraints(graph, g, first);
    if (structure.unmatched) throw Error("the constraints do not determine the unknowns, so their index is above 1");

    const std::vector<double> values = Start(model).values(structure.by_unknowns.entries);
    const auto solve = [&](const Nodes& right) { return solve_blocks(graph, structure, values, right); };
    const auto each = [&](const auto& formula) {
        Nodes results(m);
        for (std::size_t k = 0; k < m; ++k) results[k] = formula(k).id;
        return results;
    };
    const auto expr = [&](NodeId id) { return Expr(graph, id); };

    std::ranges::fill(of_unknowns, Graph::zero);
    const Nodes drifts = solve(g);
    const Nodes rates = graph.substitute(switched.rates, [&](Space space, std::size_t index) {
        return space == Space::State && index >= first ? graph.make(Op::Sub, graph.state(index), drifts[index - first])
                                                       : no_node;
    });
    const Expr damping(graph, model.internal(model.internals.damping, "(damping)"));
    const Nodes slopes = solve(total_derivative(graph, g, rates));
    std::ranges::copy(rates, switched.rates.begin());
    // A constraint may have no derivative at a point where it has a value, as with a root of 0.
    std::ranges::copy(
        each([&](std::size_t k) {
            const Expr slope = expr(slopes[k]);
            return -(select(size_of(slope) < std::numeric_limits<double>::infinity(), slope, slope.number(0)) +
                     damping * expr(drifts[k]));
        }),
        of_unknowns.begin());
    constraints.corrections =
        solve(each([&](std::size_t k) { return expr(g[k]) - expr(graph.variable(Space::Extra, k)); }));
    constraints.term_sizes = magnitudes(graph, g, true);
    constraints.blurs = solve(constraints.term_sizes);
    return constraints;
}

}  // namespace odec::compiler
