// Reads an expression for one sample cell, as the Evaluator would. But what follows from the indices goes on a tape,
// and only the rest into the graph, so the reading serves every cell that takes the same decisions.
#pragma once

#include "compiler/model/cell_expander.hpp"

namespace odec::compiler {

class CellReader {
public:
    using Step = IndexTape::Step;

    /// Either a number, which may differ from cell to cell, or a node.
    struct Term {
        Step step = IndexTape::zero;
        NodeId node = no_node;
        // These tell where ConstantLimits might find a 0/0 that folding has hidden.
        Step has_small_divisor = IndexTape::zero;
        Step has_cancelled = IndexTape::zero;
        std::uint64_t names = 0;  ///< The named numbers that it reads, hashed into bits.

        [[nodiscard]] bool is_number() const { return node == no_node; }
    };

    /// A value that differs from cell to cell, and is no state.
    struct Input {
        Step step;
        bool is_parameter;  ///< The step is then its place, and otherwise the value.
    };

    CellReader(CellExpander& expander, const CellSet& cells, const CellRow& sample);

    /// With the indices of the cells in scope.
    Term evaluate(syntax::ExprId expression) { return evaluate(expression, 0); }
    /// The place of the state that a Name stands for.
    Step state_named(syntax::ExprId name);
    /// The place of an element's first state, or of its parameter or output.
    Step place_of(const CellStatement& statement, Step ordinal, std::size_t primes = 0);
    NodeId state(Step place);
    /// Cells in which a number is 0 are set apart, since the graph then drops terms.
    NodeId node(const Term& term);
    /// The same for a number that stands alone.
    NodeId column(Step number);
    /// A cell in which it fails makes the model unfit for loops.
    void require(Step condition);
    /// Cells are alike only if their states lie in the sample's order.
    void fix_order_of_states();

    IndexTape tape;
    std::vector<Step> states;
    std::vector<Input> inputs;
    std::set<const CellStatement*> parameters_read;

private:
    struct Reference {
        const CellStatement* statement;
        Step ordinal;
        std::vector<Step> indices;
    };

    Term evaluate(syntax::ExprId expression, std::size_t base);
    Term read_operation(syntax::ExprId expression, std::size_t base);
    Term read_call(syntax::ExprId call, std::size_t base);
    Term read_sum(syntax::ExprId sum, std::size_t base);
    Term read_name(syntax::ExprId name, std::size_t base);
    Term read_definition(const Reference& reference);
    Term read_in_scope(syntax::ExprId expression, std::span<const Term> scope);
    Reference find(syntax::ExprId name, std::size_t base);
    Step whole(const Term& term);
    Term apply(Op op, const Term& a, const Term& b);
    Term make(Op op, NodeId a, NodeId b, NodeId c = no_node);
    void watch_for_limits(Op op, const Term& a, const Term& b, Term& result);
    Step either(Step a, Step b);
    NodeId input(Step step, bool is_parameter);

    CellExpander& expander_;
    const syntax::SyntaxTree& tree_;
    Graph& graph_;
    std::vector<Term> locals_;
    std::map<std::pair<const CellStatement*, Step>, Term> definitions_;
};

}  // namespace odec::compiler
