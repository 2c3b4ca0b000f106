// A model whose indexed statements stay loops. Each value of a statement's indices is a *cell*, and the cells whose
// formulas differ only in where they read and in their constants form a *group*: a grid's interior, or one of its
// faces.
//
// A group has the graph of one cell, in which State k stands for the k-th state that the cell reads. That is an
// ordinary small graph, so every pass works on it as it does on a flat model.
#pragma once

#include <memory>

#include "compiler/model/element_box.hpp"
#include "compiler/model/model.hpp"
#include "compiler/symbolic/places.hpp"

namespace odec::compiler {

/// The most states that a cell may read. The shared sums are the State variables from this on.
inline constexpr std::size_t first_sum_variable = 128;
inline constexpr std::size_t max_shared_sums = 64;

/// The streams of every group: the cell's number in the group, and the place of its first value.
inline constexpr std::uint32_t cell_stream = 0;
inline constexpr std::uint32_t target_stream = 1;

struct CellGroup {
    std::shared_ptr<const Places> places;
    /// For each State variable. In every cell they are distinct, and lie in the same order.
    std::vector<Address> states;
    /// For each Parameter variable from CellModel::first_input on: a parameter, or in Extra one of the constants.
    std::vector<Address> inputs;
    Nodes values;  ///< More than one for an equation of a higher order.

    [[nodiscard]] std::size_t cells() const { return places->cells(); }
};

/// A long sum that is the same for every cell, such as a mean field. Its terms read only the sums before it.
struct CellSum {
    std::vector<CellGroup> terms;
    std::vector<std::uint32_t> ends;  ///< Of the inner sums, each of which is added up first.
};

/// Formulas, with the sums that they may read.
struct CellSystem {
    std::vector<CellGroup> groups;
    std::vector<CellSum> sums;

    /// The terms of the sums in order, and then the groups.
    [[nodiscard]] std::vector<CellGroup*> all_groups();
    [[nodiscard]] std::vector<const CellGroup*> all_groups() const;
};

struct CellModel {
    /// The states or the outputs of a statement.
    struct Names {
        ElementBox elements;
        std::size_t first_column;
        std::size_t order;
    };

    std::size_t states = 0;
    std::size_t outputs = 0;
    std::size_t first_input = 0;
    std::vector<CellGroup> rate_groups, output_groups;
    std::vector<CellGroup> initial_groups;  ///< A later one overrides an earlier one, and the states left out are 0.
    std::vector<CellSum> sums;
    std::vector<double> constants;  ///< Those that differ from cell to cell.
    std::vector<Names> names;
    /// Checks the text again with every cell written out. Throws ModelError if that passes a limit.
    std::function<CheckedModel()> write_out;

    /// t, the states and the outputs.
    [[nodiscard]] std::vector<std::string> columns() const;
    /// What a Variable of a group reads, unless it is a sum.
    [[nodiscard]] Address address_of(const CellGroup& group, const Node& variable) const;
    /// Whether the value may differ among the group's cells.
    [[nodiscard]] bool differs_among_cells(Graph& graph, const CellGroup& group, NodeId value) const;
};

inline bool is_sum_variable(const Node& node) {
    return node.op == Op::Variable && node.space == Space::State && node.index >= first_sum_variable;
}

Nodes values_of(std::span<const CellGroup> groups);
/// For each sum: whether the roots read it, directly or through others.
std::vector<bool> sums_read_by(Graph& graph, const std::vector<CellSum>& sums, Nodes roots);
/// The sums that the groups do not read keep their numbers, but lose their terms.
CellSystem system_of(Graph& graph, std::vector<CellGroup> groups, std::vector<CellSum> sums);
/// A node for each of the `size` targets, in the model's own states and parameters.
Nodes write_out_cells(Graph& graph, const CellModel& model, const CellSystem& system, std::size_t size);

}  // namespace odec::compiler
