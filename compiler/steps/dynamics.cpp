#include "compiler/steps/dynamics.hpp"

#include <algorithm>

#include "compiler/symbolic/borders.hpp"

namespace odec::compiler {
namespace {

SymbolicMatrix without_constant_states(SymbolicMatrix whole, const Nodes& rates) {
    if (std::ranges::count(rates, Graph::zero) == 0) return whole;
    SymbolicMatrix kept;
    for (std::size_t row = 0; row + 1 < whole.row_starts.size(); ++row) {
        for (int k = whole.row_starts[row]; k < whole.row_starts[row + 1]; ++k) {
            if (whole.columns[k] < std::ssize(rates) && rates[whole.columns[k]] == Graph::zero) continue;
            kept.columns.push_back(whole.columns[k]);
            kept.entries.push_back(whole.entries[k]);
        }
        kept.row_starts.push_back(static_cast<int>(kept.columns.size()));
    }
    return kept;
}

}  // namespace

Nodes Dynamics::at(std::span<const NodeId> expressions, Expr t, const Nodes& x) const {
    return graph.substitute(expressions, [&](Space space, std::size_t index) {
        if (space == Space::Clock && index == 0) return t.id;
        return space == Space::State ? x[index] : no_node;
    });
}

Nodes Dynamics::plus(Nodes sum, Expr factor, const Nodes& v) const {
    for (std::size_t i = 0; i < std::min(sum.size(), v.size()); ++i)
        sum[i] = mul_add(factor, {graph, v[i]}, {graph, sum[i]}).id;
    return sum;
}

Expr Dynamics::reduce(Op op, Nodes v) const {
    for (std::size_t i = 0; i + 1 < v.size(); i += 2) v.push_back(graph.make(op, v[i], v[i + 1]));
    return {graph, v.empty() ? Graph::zero : v.back()};
}

Expr Dynamics::largest(Nodes v) const {
    for (NodeId& element : v) element = graph.make(Op::Abs, element);
    return reduce(Op::Max, std::move(v));
}

Expr Dynamics::poison(Nodes v) const {
    const Expr sum = reduce(Op::Add, std::move(v));
    return apply(Op::Sub, sum, sum);
}

SymbolicMatrix Dynamics::solver_jacobian(std::span<const NodeId> of) const {
    SymbolicMatrix matrix = without_constant_states(jacobian(graph, of), rates);
    matrix.block = own < size ? own : 0;
    return matrix;
}

SymbolicMatrix Dynamics::bordered_solver_jacobian(std::span<const NodeId> of) const {
    return without_constant_states(bordered_jacobian(graph, of, size), rates);
}

std::size_t Dynamics::cost() const {
    Routine routine;
    routine.store(Space::Result, 0, rates);
    return count_operations(graph, routine) + size;
}

}  // namespace odec::compiler
