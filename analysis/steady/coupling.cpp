#include "analysis/steady/coupling.hpp"

#include <algorithm>

#include "analysis/steady/groups.hpp"

namespace odec::equilibria {

Coupling coupling_of(compiler::Graph& graph, const compiler::Nodes& rates, std::size_t counted) {
    const compiler::Subgraph part = graph.subgraph(rates);
    const auto size = static_cast<std::uint32_t>(part.nodes.size());
    // Each node leads to its operands, and each state to its rate.
    std::vector<int> starts{0};
    std::vector<int> ends;
    std::vector<std::uint32_t> states;
    std::vector<std::size_t> states_read(size);
    for (std::uint32_t at = 0; at < size; ++at) {
        const compiler::Node node = graph[part.nodes[at]];
        if (node.op == compiler::Op::Variable && node.space == compiler::Space::State) {
            ends.push_back(static_cast<int>(part.roots[node.index]));
            if (node.index < counted) states.push_back(at);
            states_read[at] = 1;
        }
        for (const std::uint32_t operand : std::span(part.operands[at]).first(node.arity)) {
            ends.push_back(static_cast<int>(operand));
            states_read[at] = std::min(states_read[at] + states_read[operand], rates.size());
        }
        starts.push_back(static_cast<int>(ends.size()));
    }
    const Groups groups = strong_components(std::move(starts), std::move(ends));
    std::vector<std::size_t> members(groups.sizes.size());
    Coupling found;
    for (const std::uint32_t at : states)
        found.largest_group = std::max(found.largest_group, ++members[groups.of_node[at]]);
    for (const std::uint32_t root : part.roots) found.entries += static_cast<double>(states_read[root]);
    return found;
}

}  // namespace odec::equilibria
