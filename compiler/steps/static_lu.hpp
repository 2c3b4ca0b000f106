// LU factorisation as straight-line code for one pattern, with the pivots chosen at compile time.
#pragma once

#include "compiler/steps/dynamics.hpp"

namespace odec::compiler {

/// It pivots on the diagonal, which a short enough step makes dominant; its users check their results.
class StaticLu {
public:
    static constexpr std::size_t max_size = 64;

    /// Factors diagonal · I − scale · J.
    StaticLu(const SymbolicMatrix& jacobian, Expr diagonal, Expr scale);

    [[nodiscard]] Nodes solve(Nodes right) const;

private:
    void eliminate(std::size_t pivot, const std::vector<bool>& is_done);
    [[nodiscard]] Expr entry(std::size_t row, std::size_t column) const { return {graph_, rows_[row][column]}; }

    Graph& graph_;
    std::vector<Nodes> rows_;  // L, the pivots' reciprocals, and U divided by the pivots.
    std::vector<std::size_t> order_;
};

}  // namespace odec::compiler
