#include "compiler/variational/flow.hpp"

#include <algorithm>

#include "compiler/lowering/elimination.hpp"
#include "compiler/lowering/tangents.hpp"
#include "compiler/model/start.hpp"
#include "compiler/symbolic/removable.hpp"

namespace odec::compiler {

Direction flow_of(CheckedModel& model) {
    Graph& graph = model.graph;
    Direction flow{.time = Graph::one};
    for (const State& state : std::span(model.states).first(model.own_states())) flow.states.push_back(state.rate);
    flow.states = with_tangent_rates(graph, resolve_removable(graph, flow.states), model.directions);
    if (model.unknowns == 0) return flow;

    const std::span of_unknowns = std::span(flow.states).last(model.unknowns);
    const Nodes constraints(of_unknowns.begin(), of_unknowns.end());
    std::ranges::fill(of_unknowns, Graph::zero);
    Nodes drives = change_along(graph, constraints, flow);
    for (NodeId& drive : drives) drive = graph.make(Op::Neg, drive);
    const ConstraintStructure structure = analyse_constraints(graph, constraints, flow.states.size() - model.unknowns);
    const std::vector<double> at_start = Start(model).values(structure.by_unknowns.entries);
    std::ranges::copy(solve_blocks(graph, structure, at_start, drives), of_unknowns.begin());
    return flow;
}

}  // namespace odec::compiler
