#include "compiler/model/constraints.hpp"

#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/max_cardinality_matching.hpp>
#include <boost/graph/strong_components.hpp>

namespace odec::compiler {
namespace {

template <class Direction>
using Network = boost::adjacency_list<boost::vecS, boost::vecS, Direction>;

/// The other states are held as they are, so that the cost does not depend on them.
SymbolicMatrix jacobian_by_unknowns(Graph& graph, const Nodes& constraints, std::size_t first) {
    const Nodes renamed = graph.substitute(constraints, [&](Space space, std::size_t index) {
        if (space != Space::State) return no_node;
        return index < first ? graph.variable(Space::Local, index) : graph.state(index - first);
    });
    SymbolicMatrix matrix = jacobian(graph, renamed);
    matrix.entries = graph.substitute(matrix.entries, [&](Space space, std::size_t index) {
        return space == Space::Local   ? graph.state(index)
               : space == Space::State ? graph.state(index + first)
                                       : no_node;
    });
    return matrix;
}

}  // namespace

ConstraintStructure analyse_constraints(Graph& graph, const Nodes& constraints, std::size_t first) {
    const std::size_t m = constraints.size();
    ConstraintStructure structure{jacobian_by_unknowns(graph, constraints, first)};
    const SymbolicMatrix& matrix = structure.by_unknowns;
    const auto for_entries = [&](const auto& visit) {
        for (std::size_t row = 0; row < m; ++row) {
            for (int k = matrix.row_starts[row]; k < matrix.row_starts[row + 1]; ++k)
                visit(row, static_cast<std::size_t>(matrix.columns[k]));
        }
    };

    // The constraints are the first m vertices, and the unknowns the rest.
    Network<boost::undirectedS> holds(2 * m);
    for_entries([&](std::size_t row, std::size_t column) { add_edge(row, m + column, holds); });
    std::vector<std::size_t> mate(2 * m);
    const auto numbers = get(boost::vertex_index, holds);
    boost::matching<decltype(holds), std::size_t*, std::decay_t<decltype(numbers)>,
                    boost::edmonds_augmenting_path_finder, boost::greedy_matching, boost::no_matching_verifier>(
        holds, mate.data(), numbers);
    for (std::size_t k = 0; k < m; ++k) {
        if (mate[k] >= 2 * m) structure.surplus.push_back(k);
        if (mate[m + k] >= 2 * m) structure.undetermined.push_back(k);
    }
    if (!structure.surplus.empty()) return structure;

    // Tarjan's algorithm numbers a component after all those that it needs.
    Network<boost::directedS> needs(m);
    for_entries([&](std::size_t row, std::size_t column) { add_edge(mate[row] - m, column, needs); });
    std::vector<int> block_of(m);
    structure.blocks.resize(static_cast<std::size_t>(boost::strong_components(needs, block_of.data())));
    for (std::size_t i = 0; i < m; ++i) {
        structure.blocks[block_of[i]].unknowns.push_back(static_cast<int>(i));
        structure.blocks[block_of[i]].constraints.push_back(static_cast<int>(mate[m + i]));
    }
    return structure;
}

std::vector<int> unknowns_read(Graph& graph, const Nodes& roots, std::size_t first, std::span<const int> labels) {
    std::vector<int> read(graph.size(), -1);
    for (const NodeId id : graph.subgraph(roots).nodes) {
        const Node node = graph[id];
        if (node.op == Op::Variable && node.space == Space::State && node.index >= first)
            read[id] = labels.empty() ? 0 : labels[node.index - first];
        for (const NodeId operand : node.operands()) read[id] = std::max(read[id], read[operand]);
    }
    return read;
}

}  // namespace odec::compiler
