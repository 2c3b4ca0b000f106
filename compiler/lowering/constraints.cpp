#include "compiler/lowering/constraints.hpp"

#include "compiler/lowering/elimination.hpp"
#include "compiler/model/start.hpp"
#include "compiler/symbolic/scales.hpp"
#include "odec/errors.hpp"

namespace odec::compiler {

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
    const ConstraintStructure structure = analyse_constraints(graph, g, first);
    if (structure.unmatched) throw Error("the constraints do not determine the unknowns, so their index is above 1");

    std::ranges::fill(of_unknowns, Graph::zero);
    const Expr damping(graph, model.internal(model.internals.damping, "(damping)"));
    Nodes drives = total_derivative(graph, g, switched.rates);
    Nodes misses(m);
    for (std::size_t k = 0; k < m; ++k) {
        drives[k] = (-(Expr(graph, drives[k]) + damping * Expr(graph, g[k]))).id;
        misses[k] = graph.make(Op::Sub, g[k], graph.variable(Space::Extra, k));
    }
    constraints.term_sizes = magnitudes(graph, g);
    const std::vector<Nodes> solutions = solve_blocks(
        graph, structure, Start(model).values(structure.by_unknowns.entries), {drives, misses, constraints.term_sizes});
    std::ranges::copy(solutions[0], of_unknowns.begin());
    constraints.corrections = solutions[1];
    constraints.blurs = solutions[2];
    return constraints;
}

}  // namespace odec::compiler
