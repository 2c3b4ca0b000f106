#include "compiler/variational/flow.hpp"

#include "compiler/lowering/tangents.hpp"
#include "compiler/model/elimination.hpp"
#include "compiler/model/start.hpp"
#include "compiler/symbolic/removable.hpp"

namespace odec::compiler {

Direction flow_of(CheckedModel& model) {
    Graph& graph = model.graph;
    Direction flow{.time = Graph::one};
    for (const State& state : std::span(model.states).first(model.own_states())) flow.states.push_back(state.rate);
    flow.states = with_tangent_rates(graph, resolve_removable(graph, flow.states), model.directions);
    if (model.unknowns == 0) return flow;

    const ConstraintStructure structure = analyse_constraints(graph, model.constraints(), model.first_unknown());
    const std::vector<double> at_start = Start(model).values(structure.by_unknowns.entries);
    flow.states = with_rates_of_unknowns(graph, structure, at_start, flow.states);
    return flow;
}

}  // namespace odec::compiler
