#include "compiler/model/elimination.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "compiler/symbolic/expr.hpp"
#include "odec/errors.hpp"

namespace odec::compiler {
namespace {

constexpr std::size_t max_elimination_work = 3'000'000;

struct Entry {
    NodeId formula = Graph::zero;
    double value = 0;
};

/// By column. The right side is the last.
using Row = std::map<int, Entry>;

class BlockSolver {
public:
    BlockSolver(Graph& graph, Nodes& solution)
        : graph_(graph), right_(static_cast<int>(solution.size())), solution_(solution), first_node_(graph.size()) {}

    void solve(std::vector<Row> rows, const std::vector<int>& unknowns) {
        for (Row& row : rows) substitute_known(row);
        for (std::size_t k = 0; k < rows.size(); ++k) {
            const int column = unknowns[k];
            const std::span rest = std::span(rows).subspan(k);
            const auto size_in = [&](const Row& row) {
                return row.contains(column) ? std::abs(row.at(column).value) : -1;
            };
            std::swap(rest[0], *std::ranges::max_element(rest, {}, size_in));
            for (Row& row : rest.subspan(1)) {
                if (rows.size() <= max_pivoting_size && row.contains(column)) swap_if_larger(rest[0], row, column);
            }
            for (Row& row : rest.subspan(1)) {
                if (row.contains(column)) eliminate(rest[0], row, column);
            }
            if (graph_.size() - first_node_ > max_elimination_work)
                throw Error(
                    fmt::format("{} constraints must be solved together, in more than the limit of {} operations",
                                rows.size(), max_elimination_work));
        }
        for (std::size_t k = rows.size(); k-- > 0;) {
            substitute_known(rows[k]);
            solution_[unknowns[k]] = (at(rows[k], right_) / at(rows[k], unknowns[k])).id;
        }
    }

private:
    Expr at(Row& row, int column) { return {graph_, row[column].formula}; }

    void substitute_known(Row& row) {
        for (auto entry = row.begin(); entry->first < right_;) {
            const int column = entry->first;
            if (solution_[column] == no_node) {
                ++entry;
                continue;
            }
            row[right_].formula = (at(row, right_) - at(row, column) * Expr(graph_, solution_[column])).id;
            entry = row.erase(entry);
        }
    }

    void swap_if_larger(Row& pivot, Row& other, int column) {
        const Expr is_larger = size_of(at(pivot, column)) < size_of(at(other, column));
        if (is_larger.id == Graph::zero) return;
        for (const auto& [place, entry] : other) pivot.try_emplace(place);
        for (auto& [place, entry] : pivot) {
            const Expr first(graph_, entry.formula);
            const Expr second = at(other, place);
            entry.formula = select(is_larger, second, first).id;
            other[place].formula = select(is_larger, first, second).id;
        }
    }

    void eliminate(Row& pivot, Row& row, int column) {
        const Expr factor = at(row, column) / at(pivot, column);
        const double ratio = pivot[column].value != 0 ? row[column].value / pivot[column].value : 0;
        row.erase(column);
        for (const auto& [place, entry] : pivot) {
            if (place != column)
                row[place] = {(at(row, place) - factor * Expr(graph_, entry.formula)).id,
                              row[place].value - ratio * entry.value};
        }
    }

    Graph& graph_;
    int right_;
    Nodes& solution_;
    std::size_t first_node_;
};

}  // namespace

Nodes solve_blocks(Graph& graph, const ConstraintStructure& structure, const std::vector<double>& values,
                   const Nodes& right) {
    const SymbolicMatrix& matrix = structure.by_unknowns;
    Nodes solution(right.size(), no_node);
    for (const ConstraintStructure::Block& block : structure.blocks) {
        std::vector<Row> rows;
        for (const int i : block.constraints) {
            Row& row = rows.emplace_back();
            for (int k = matrix.row_starts[i]; k < matrix.row_starts[i + 1]; ++k)
                row[matrix.columns[k]] = {matrix.entries[k], std::isfinite(values[k]) ? values[k] : 1};
            row[static_cast<int>(right.size())] = {right[i]};
        }
        BlockSolver(graph, solution).solve(std::move(rows), block.unknowns);
    }
    return solution;
}

Nodes with_rates_of_unknowns(Graph& graph, const ConstraintStructure& structure, const std::vector<double>& values,
                             Nodes rates) {
    const std::span of_unknowns = std::span(rates).last(structure.by_unknowns.row_starts.size() - 1);
    const Nodes constraints(of_unknowns.begin(), of_unknowns.end());
    std::ranges::fill(of_unknowns, Graph::zero);
    Nodes drives = total_derivative(graph, constraints, rates);
    for (NodeId& drive : drives) drive = graph.make(Op::Neg, drive);
    std::ranges::copy(solve_blocks(graph, structure, values, drives), of_unknowns.begin());
    return rates;
}

}  // namespace odec::compiler
