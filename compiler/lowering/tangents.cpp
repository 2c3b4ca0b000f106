#include "compiler/lowering/tangents.hpp"

#include "compiler/symbolic/expr.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::compiler {

Nodes with_tangent_rates(Graph& graph, const Nodes& rates, std::span<const Direction> directions,
                         std::span<const std::size_t> cut_off) {
    Nodes all = rates;
    for (const Direction& direction : directions) {
        poll_interrupt();
        Nodes changes = change_along(graph, rates, direction);
        for (const std::size_t i : cut_off)
            changes[i] = select(Expr(graph, rates[i]) < 0, {graph, Graph::zero}, {graph, changes[i]}).id;
        all.insert(all.end(), changes.begin(), changes.end());
    }
    return all;
}

}  // namespace odec::compiler
