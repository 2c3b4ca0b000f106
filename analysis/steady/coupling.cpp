#include "analysis/steady/coupling.hpp"

#include <algorithm>
#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/strong_components.hpp>

namespace odec::equilibria {

Coupling coupling_of(compiler::Graph& graph, const compiler::Nodes& rates, std::size_t counted) {
    const compiler::Subgraph part = graph.subgraph(rates);
    const auto size = static_cast<std::uint32_t>(part.nodes.size());
    // Each node leads to its operands, and each state to its rate.
    std::vector<std::pair<std::uint32_t, std::uint32_t>> edges;
    std::vector<std::uint32_t> states;
    std::vector<std::size_t> states_read(size);
    for (std::uint32_t at = 0; at < size; ++at) {
        const compiler::Node node = graph[part.nodes[at]];
        if (node.op == compiler::Op::Variable && node.space == compiler::Space::State) {
            edges.emplace_back(at, part.roots[node.index]);
            if (node.index < counted) states.push_back(at);
            states_read[at] = 1;
        }
        for (const std::uint32_t operand : std::span(part.operands[at]).first(node.arity)) {
            edges.emplace_back(at, operand);
            states_read[at] = std::min(states_read[at] + states_read[operand], rates.size());
        }
    }
    const boost::compressed_sparse_row_graph<boost::directedS, boost::no_property, boost::no_property,
                                             boost::no_property, std::uint32_t, std::uint32_t>
        reads(boost::edges_are_sorted, edges.begin(), edges.end(), size);
    std::vector<std::uint32_t> group(size);
    const auto groups = boost::make_iterator_property_map(group.begin(), get(boost::vertex_index, reads));
    std::vector<std::size_t> members(boost::strong_components(reads, groups));
    Coupling found;
    for (const std::uint32_t at : states) found.largest_group = std::max(found.largest_group, ++members[group[at]]);
    for (const std::uint32_t root : part.roots) found.entries += static_cast<double>(states_read[root]);
    return found;
}

}  // namespace odec::equilibria
