#include "analysis/steady/higher_derivatives.hpp"

#include "compiler/symbolic/scales.hpp"

namespace odec::equilibria {

HigherDerivatives::HigherDerivatives(System& system) : system_(system) {
    compiler::Graph& graph = system.graph();
    const auto n = static_cast<std::size_t>(system.n);
    for (std::size_t i = 0; i < n; ++i) direction_.states.push_back(graph.variable(compiler::Space::Extra, i));
    products_ = change_along(graph, system.formulas().residuals, direction_);
    second_ = compile(products_);
    drifts_ = {graph, change_along(graph, products_, varied_direction(graph, system.inputs, n))};
    roundings_ = {graph, compiler::roundings(graph, products_)};
}

HigherDerivatives::Compiled HigherDerivatives::compile(const compiler::Nodes& formulas) {
    compiler::SymbolicMatrix pattern = compiler::jacobian(system_.graph(), formulas);
    compiler::Tape entries(system_.graph(), pattern.entries);
    return {std::move(pattern), std::move(entries)};
}

Sparse HigherDerivatives::evaluate(const Compiled& matrix, const Vector& u, const Vector& v) {
    return assemble(system_.n, system_.n,
                    system_.own_entries(matrix.pattern, system_.evaluate(matrix.entries, u, v.data())));
}

Sparse HigherDerivatives::second(const Vector& u, const Vector& v) { return evaluate(second_, u, v); }

Sparse HigherDerivatives::third(const Vector& u, const Vector& v) {
    if (!third_) third_ = compile(change_along(system_.graph(), products_, direction_));
    return evaluate(*third_, u, v);
}

}  // namespace odec::equilibria
