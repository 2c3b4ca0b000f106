#include "compiler/model/index_reduction.hpp"

#include "compiler/model/elimination.hpp"
#include "compiler/model/start.hpp"

namespace odec::compiler {

std::optional<Undetermined> reduce_index(CheckedModel& model) {
    Graph& graph = model.graph;
    const std::size_t first = model.first_unknown();
    for (int index = 1;; ++index) {
        const Nodes constraints = model.constraints();
        const ConstraintStructure structure = analyse_constraints(graph, constraints, first);
        if (structure.surplus.empty()) return std::nullopt;
        // Each invariant takes away one degree of freedom.
        if (index == max_constraint_index || model.invariants.size() + structure.surplus.size() > first)
            return Undetermined{structure.surplus[0], structure.undetermined[0]};

        // No surplus constraint reaches an undetermined unknown, so those may be held still.
        Nodes rates;
        for (const State& state : model.states) rates.push_back(state.rate);
        Nodes surplus;
        for (std::size_t k = 0; k < structure.surplus.size(); ++k) {
            surplus.push_back(constraints[structure.surplus[k]]);
            rates[first + structure.surplus[k]] = graph.state(first + structure.undetermined[k]);
        }
        const ConstraintStructure held =
            analyse_constraints(graph, {rates.begin() + std::ptrdiff_t(first), rates.end()}, first);
        rates = with_rates_of_unknowns(graph, held, Start(model).values(held.by_unknowns.entries), rates);
        const Nodes derivatives = total_derivative(graph, surplus, rates);

        for (std::size_t k = 0; k < surplus.size(); ++k) {
            const std::size_t row = structure.surplus[k];
            if (!graph.depends_on(derivatives[k], Space::State)) return Undetermined{row, structure.undetermined[k]};
            model.invariants.push_back({surplus[k], {.constraint = row, .line = model.states[first + row].line}});
            model.states[first + row].rate = derivatives[k];
        }
        for (Invariant& invariant : model.invariants)
            invariant.about.order += std::ranges::binary_search(structure.surplus, invariant.about.constraint) ? 1 : 0;
    }
}

}  // namespace odec::compiler
