// Power series of the terms of an expression, about a value of any one of its terms.
#pragma once

#include <optional>
#include <vector>

#include "compiler/symbolic/estimate.hpp"

namespace odec::compiler {

/// A term that vanishes at z = z₀, as δ^order · Σ coefficients[k] δᵏ, where δ = z − z₀.
struct LocalSeries {
    struct Bound {
        Expr scale;
        std::size_t power;
    };

    /// The coefficients below the order. They were zero in the sample, but may not be for other parameters.
    std::vector<Expr> dropped;
    std::vector<Expr> coefficients;
    /// The series is exact to rounding while each |scale · δ^power| is below 1. A polynomial has none.
    std::vector<Bound> bounds;

    [[nodiscard]] std::size_t order() const { return dropped.size(); }
};

/// A sample of the values of a subgraph's nodes, with the node at position `z` moved to z₀.
struct Sample {
    std::uint32_t z = 0;
    std::vector<Estimate> values;
    std::vector<bool> follows;  ///< Whether the node reads z.
};

class SeriesExpander {
public:
    SeriesExpander(Graph& graph, const Subgraph& part, const Sample& sample, NodeId centre);

    /// Nothing unless the term at this position is smooth in z, with a zero of low order at the centre.
    std::optional<LocalSeries> about_zero(std::uint32_t at);

private:
    Estimate value_of(NodeId id);
    NodeId derivative(NodeId id);
    std::vector<Expr> at_centre(const Nodes& expressions);

    Graph& graph_;
    // Derivatives are taken here, where z is a state, and each term that does not read it is one parameter.
    Graph scratch_;
    Nodes images_;  // By position; no_node for a term that is not smooth in z.
    NodeId centre_;
    Estimate centre_value_;
    std::vector<std::pair<NodeId, Estimate>> parameters_;
    std::vector<Estimate> values_;
};

}  // namespace odec::compiler
