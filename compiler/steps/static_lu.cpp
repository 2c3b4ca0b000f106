#include "compiler/steps/static_lu.hpp"

#include <algorithm>

namespace odec::compiler {
namespace {

bool is_zero(Expr a) { return a.id == Graph::zero; }
bool is_zero(const ComplexExpr& a) { return is_zero(a.re) && is_zero(a.im); }

Expr real_number(Expr value, Expr /*like*/) { return value; }
ComplexExpr real_number(Expr value, const ComplexExpr& /*like*/) { return {value, value.number(0)}; }

Expr product(Expr a, Expr b) { return a * b; }
ComplexExpr product(const ComplexExpr& a, const ComplexExpr& b) {
    return {mul_add(-a.im, b.im, a.re * b.re), mul_add(a.im, b.re, a.re * b.im)};
}

Expr minus_product(Expr from, Expr a, Expr b) { return mul_add(-a, b, from); }
ComplexExpr minus_product(const ComplexExpr& from, const ComplexExpr& a, const ComplexExpr& b) {
    return {mul_add(a.im, b.im, mul_add(-a.re, b.re, from.re)), mul_add(-a.im, b.re, mul_add(-a.re, b.im, from.im))};
}

Expr reciprocal(Expr a) { return 1 / a; }
ComplexExpr reciprocal(const ComplexExpr& a) {
    const Expr scale = 1 / mul_add(a.re, a.re, a.im * a.im);
    return {a.re * scale, -a.im * scale};
}

void visit_parts(Expr& a, const std::function<void(Expr&)>& visit) {
    if (!is_zero(a)) visit(a);
}
void visit_parts(ComplexExpr& a, const std::function<void(Expr&)>& visit) {
    visit_parts(a.re, visit);
    visit_parts(a.im, visit);
}

}  // namespace

template <class Number>
BasicStaticLu<Number>::BasicStaticLu(const SymbolicMatrix& jacobian, Number diagonal, Expr scale) {
    const std::size_t n = jacobian.block > 0 ? jacobian.block : jacobian.row_starts.size() - 1;
    const auto real = [&](Expr value) { return real_number(value, diagonal); };
    rows_.assign(n, std::vector(n, real(scale.number(0))));
    for (std::size_t row = 0; row < n; ++row) {
        rows_[row][row] = diagonal;
        for (int k = jacobian.row_starts[row]; k < jacobian.row_starts[row + 1]; ++k) {
            Number& entry = rows_[row][jacobian.columns[k]];
            entry = minus_product(entry, real(scale), real({*scale.graph, jacobian.entries[k]}));
        }
    }
    for (std::size_t row = n; row + 1 < jacobian.row_starts.size(); ++row) {
        for (int k = jacobian.row_starts[row]; k < jacobian.row_starts[row + 1]; ++k) {
            const auto column = static_cast<std::size_t>(jacobian.columns[k]);
            if (column < n) couplings_.push_back({row, column, real(-scale * Expr(*scale.graph, jacobian.entries[k]))});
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
                across += !is_done[j] && j != k && !is_zero(rows_[k][j]) ? 1 : 0;
                down += !is_done[j] && j != k && !is_zero(rows_[j][k]) ? 1 : 0;
            }
            if (!is_done[k]) best = std::min(best, {across * down, k});
        }
        order_.push_back(best.second);
        is_done[best.second] = true;
        eliminate(best.second, is_done);
    }
}

template <class Number>
void BasicStaticLu<Number>::eliminate(std::size_t pivot, const std::vector<bool>& is_done) {
    const Number inverse = rows_[pivot][pivot] = reciprocal(rows_[pivot][pivot]);
    for (std::size_t row = 0; row < rows_.size(); ++row) {
        if (is_done[row] || is_zero(rows_[row][pivot])) continue;
        rows_[row][pivot] = product(rows_[row][pivot], inverse);
        for (std::size_t column = 0; column < rows_.size(); ++column) {
            if (!is_done[column])
                rows_[row][column] = minus_product(rows_[row][column], rows_[row][pivot], rows_[pivot][column]);
        }
    }
    for (std::size_t column = 0; column < rows_.size(); ++column) {
        if (!is_done[column]) rows_[pivot][column] = product(rows_[pivot][column], inverse);
    }
}

template <class Number>
void BasicStaticLu<Number>::solve_block(std::span<Number> right) const {
    const auto subtract = [&](std::size_t row, std::size_t column) {
        if (!is_zero(rows_[row][column])) right[row] = minus_product(right[row], rows_[row][column], right[column]);
    };
    for (std::size_t k = 0; k < order_.size(); ++k) {
        for (std::size_t j = 0; j < k; ++j) subtract(order_[k], order_[j]);
    }
    for (std::size_t k = order_.size(); k-- > 0;) {
        right[order_[k]] = product(right[order_[k]], rows_[order_[k]][order_[k]]);
        for (std::size_t j = order_.size() - 1; j > k; --j) subtract(order_[k], order_[j]);
    }
}

template <class Number>
std::vector<Number> BasicStaticLu<Number>::solve(std::vector<Number> right) const {
    const std::size_t n = rows_.size();
    solve_block(std::span(right).first(n));
    for (const auto& [row, column, value] : couplings_) right[row] = minus_product(right[row], value, right[column]);
    for (std::size_t first = n; first < right.size(); first += n) solve_block(std::span(right).subspan(first, n));
    return right;
}

template <class Number>
void BasicStaticLu<Number>::for_each_entry(const std::function<void(Expr&)>& visit) {
    for (std::vector<Number>& row : rows_) {
        for (Number& entry : row) visit_parts(entry, visit);
    }
    for (Coupling& coupling : couplings_) visit_parts(coupling.value, visit);
}

template class BasicStaticLu<Expr>;
template class BasicStaticLu<ComplexExpr>;

Nodes StaticLu::solve(Nodes right) const {
    std::vector<Expr> values;
    for (const NodeId id : right) values.emplace_back(graph_, id);
    std::ranges::transform(BasicStaticLu::solve(std::move(values)), right.begin(), &Expr::id);
    return right;
}

}  // namespace odec::compiler
