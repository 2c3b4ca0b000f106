// Formulas evaluated with twice the digits, so that a slow term is not lost in a sum with fast ones.
#pragma once

#include "analysis/steady/algebra.hpp"
#include "compiler/symbolic/graph.hpp"

namespace odec::equilibria {

#ifdef __SIZEOF_FLOAT128__
using Wide = __float128;
#else
using Wide = long double;
#endif

struct WideSum {
    Wide value = 0;
    double size = 0;  ///< What it would be if nothing in it had cancelled.

    [[nodiscard]] double magnitude() const { return std::abs(static_cast<double>(value)); }
    [[nodiscard]] bool is_finite() const { return std::isfinite(static_cast<double>(value)) && std::isfinite(size); }
    /// But for the rounding of the model's own numbers, as in 0.1 + 0.2 − 0.3.
    [[nodiscard]] bool vanishes(double slack = 1) const { return magnitude() <= slack * 8 * epsilon * size; }
    void add(Wide factor, const WideSum& term) {
        value += factor * term.value;
        size = std::max(size, std::abs(static_cast<double>(factor)) * term.size);
    }
};

/// Only arithmetic is wide; functions have their usual precision. The graph must outlive it.
class WideTape {
public:
    WideTape(compiler::Graph& graph, const compiler::Nodes& roots) : graph_(&graph), part_(graph.subgraph(roots)) {}

    [[nodiscard]] std::vector<WideSum> evaluate(const Vector& parameters, double t, const Vector& x) const;

private:
    const compiler::Graph* graph_;
    compiler::Subgraph part_;
};

}  // namespace odec::equilibria
