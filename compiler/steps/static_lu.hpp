// LU factorisation as straight-line code for one pattern, with the pivots chosen at compile time.
#pragma once

#include "compiler/steps/dynamics.hpp"

namespace odec::compiler {

struct ComplexExpr {
    Expr re, im;
};

using runtime::max_static_lu_size;

/// It pivots on the diagonal, which a short enough step makes dominant; its users check their results.
/// `Number` is Expr or ComplexExpr.
template <class Number>
class BasicStaticLu {
public:
    /// Factors diagonal · I − scale · J. Tangents share the factors of the first block.
    BasicStaticLu(const SymbolicMatrix& jacobian, Number diagonal, Expr scale);

    [[nodiscard]] std::vector<Number> solve(std::vector<Number> right) const;
    /// Visits the factors' entries that are not 0, always in the same order. So one kernel can store them, and another
    /// replace them with its inputs.
    void for_each_entry(const std::function<void(Expr&)>& visit);

private:
    void eliminate(std::size_t pivot, const std::vector<bool>& is_done);
    void solve_block(std::span<Number> right) const;

    struct Coupling {
        std::size_t row, column;
        Number value;
    };

    std::vector<std::vector<Number>> rows_;  // L, the pivots' reciprocals, and U divided by the pivots.
    std::vector<std::size_t> order_;
    std::vector<Coupling> couplings_;  // Under the first block.
};

class StaticLu : public BasicStaticLu<Expr> {
public:
    StaticLu(const SymbolicMatrix& jacobian, Expr diagonal, Expr scale)
        : BasicStaticLu(jacobian, diagonal, scale), graph_(*scale.graph) {}

    [[nodiscard]] Nodes solve(Nodes right) const;

private:
    Graph& graph_;
};

}  // namespace odec::compiler
