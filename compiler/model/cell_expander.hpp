// Sorts the cells of a statement into groups: reads one sample, takes all the cells that are like it, and goes on with
// those that are left.
#pragma once

#include <deque>
#include <map>
#include <set>

#include "compiler/model/cells.hpp"
#include "compiler/model/index_tape.hpp"
#include "compiler/model/names.hpp"

namespace odec::compiler {

/// Thrown at anything that loops do not serve, any error included. The model is then written out, which reports that.
struct UnfitForLoops {};

inline void require_for_loops(bool holds) {
    if (!holds) throw UnfitForLoops();
}

/// An index or a bound, which may be a few roundings from a whole number.
int whole_index(double value);

/// A statement that defines elements.
struct CellStatement {
    const syntax::Definition* definition;
    CellSet cells;
    ElementBox elements;
    std::size_t first = 0;        ///< The place of its first state, parameter or output.
    std::size_t order = 0;        ///< The states of each element.
    std::optional<double> given;  ///< The host's value for a constant.
};

class CellReader;

class CellExpander {
public:
    /// What a reading of a cell gives.
    struct Reading {
        IndexTape::Step target;
        Nodes values;
    };
    using Read = std::function<Reading(CellReader&)>;

    /// Counts a level of recursion while it lives. A cycle, or a chain through all the cells, ends at the limit.
    class Descent {
    public:
        explicit Descent(CellExpander& owner);
        Descent(const Descent&) = delete;
        Descent& operator=(const Descent&) = delete;
        ~Descent() { --owner_.depth_; }

    private:
        CellExpander& owner_;
    };

    CellExpander(const syntax::SyntaxTree& text, std::vector<Meaning> resolved, Graph& nodes, CellModel& result)
        : tree(text), meanings(std::move(resolved)), graph(nodes), model(result) {}

    CellStatement& declare(const syntax::Definition& definition);
    /// Until this is called, only constants and named expressions can be read.
    void finish_declarations() { is_declared_ = true; }
    [[nodiscard]] const CellStatement& statement_with(SymbolId symbol,
                                                      const std::array<double, max_indices>& indices) const;

    CellSet cells_of(const syntax::Loops& loops) { return cells_of(loops, {}); }
    std::vector<CellGroup> groups_of(const CellSet& cells, const Read& read);
    /// Reads every cell, and keeps nothing.
    void check(const CellSet& cells, syntax::ExprId expression);
    /// By ordinal. Nothing unless it is a number in every cell.
    std::optional<std::vector<double>> tabulate(const CellSet& cells, syntax::ExprId expression);

    /// Whether its term is just a sum that reads its index, so that the two are one sum over a grid.
    [[nodiscard]] bool has_inner_sum(syntax::ExprId sum) const;
    /// A constant, or the variable of one of the model's sums. `outer` names are in scope, and its terms read none.
    NodeId shared_sum(syntax::ExprId sum, Bounds bounds, std::size_t outer);

    const syntax::SyntaxTree& tree;
    const std::vector<Meaning> meanings;
    Graph& graph;
    CellModel& model;
    std::deque<CellStatement> statements;

private:
    class Partition;

    /// The ranges come after those of `cells`.
    CellSet cells_of(const syntax::Loops& loops, CellSet cells);
    std::vector<int> tabulate_indices(const CellSet& cells, syntax::ExprId expression);
    NodeId add_sum(const CellSet& cells, syntax::ExprId term);

    std::multimap<SymbolId, const CellStatement*> by_symbol_;
    std::map<std::pair<syntax::ExprId, Bounds>, NodeId> sums_;
    std::size_t depth_ = 0;
    std::size_t work_ = 0;
    std::size_t elements_ = 0;
    bool is_declared_ = false;
};

}  // namespace odec::compiler
