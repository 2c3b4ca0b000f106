#include "compiler/steps/static_lu.hpp"

namespace odec::compiler {

StaticLu::StaticLu(const SymbolicMatrix& jacobian, Expr diagonal, Expr scale) : graph_(*diagonal.graph) {
    const std::size_t n = jacobian.row_starts.size() - 1;
    rows_.assign(n, Nodes(n, Graph::zero));
    for (std::size_t row = 0; row < n; ++row) {
        rows_[row][row] = diagonal.id;
        for (int k = jacobian.row_starts[row]; k < jacobian.row_starts[row + 1]; ++k) {
            const auto column = static_cast<std::size_t>(jacobian.columns[k]);
            rows_[row][column] = mul_add(-scale, {graph_, jacobian.entries[k]}, entry(row, column)).id;
        }
    }
    // Markowitz's rule: next comes the pivot that can cause the least fill.
    std::vector<bool> is_done(n);
    while (order_.size() < n) {
        std::pair best{n * n, n};
        for (std::size_t k = 0; k < n; ++k) {
            std::size_t across = 0;
            std::size_t down = 0;
            for (std::size_t j = 0; j < n; ++j) {
                across += !is_done[j] && j != k && rows_[k][j] != Graph::zero ? 1 : 0;
                down += !is_done[j] && j != k && rows_[j][k] != Graph::zero ? 1 : 0;
            }
            if (!is_done[k]) best = std::min(best, {across * down, k});
        }
        order_.push_back(best.second);
        is_done[best.second] = true;
        eliminate(best.second, is_done);
    }
}

void StaticLu::eliminate(std::size_t pivot, const std::vector<bool>& is_done) {
    const Expr inverse = 1 / entry(pivot, pivot);
    rows_[pivot][pivot] = inverse.id;
    for (std::size_t row = 0; row < rows_.size(); ++row) {
        if (is_done[row] || rows_[row][pivot] == Graph::zero) continue;
        rows_[row][pivot] = (entry(row, pivot) * inverse).id;
        for (std::size_t column = 0; column < rows_.size(); ++column) {
            if (!is_done[column])
                rows_[row][column] = mul_add(-entry(row, pivot), entry(pivot, column), entry(row, column)).id;
        }
    }
    for (std::size_t column = 0; column < rows_.size(); ++column) {
        if (!is_done[column]) rows_[pivot][column] = (entry(pivot, column) * inverse).id;
    }
}

Nodes StaticLu::solve(Nodes right) const {
    const auto subtract = [&](std::size_t row, std::size_t column) {
        if (rows_[row][column] == Graph::zero) return;
        right[row] = mul_add(-entry(row, column), {graph_, right[column]}, {graph_, right[row]}).id;
    };
    for (std::size_t k = 0; k < order_.size(); ++k) {
        for (std::size_t j = 0; j < k; ++j) subtract(order_[k], order_[j]);
    }
    for (std::size_t k = order_.size(); k-- > 0;) {
        right[order_[k]] = graph_.make(Op::Mul, right[order_[k]], rows_[order_[k]][order_[k]]);
        for (std::size_t j = order_.size() - 1; j > k; --j) subtract(order_[k], order_[j]);
    }
    return right;
}

}  // namespace odec::compiler
