#include "analysis/steady/coupling.hpp"

#include <algorithm>

#include "runtime/linear/strong_components.hpp"

namespace odec::equilibria {

Coupling coupling_of(compiler::Graph& graph, const compiler::Nodes& rates, std::size_t counted) {
    const compiler::Subgraph part = graph.subgraph(rates);
    const auto size = static_cast<std::uint32_t>(part.nodes.size());
    // Each node leads to its operands, and each state to its rate.
    runtime::Pattern links;
    std::vector<std::uint32_t> states;
    std::vector<std::size_t> states_read(size);
    for (std::uint32_t at = 0; at < size; ++at) {
        const compiler::Node node = graph[part.nodes[at]];
        if (node.op == compiler::Op::Variable && node.space == compiler::Space::State) {
            links.columns.push_back(static_cast<int>(part.roots[node.index]));
            if (node.index < counted) states.push_back(at);
            states_read[at] = 1;
        }
        for (const std::uint32_t operand : std::span(part.operands[at]).first(node.arity)) {
            links.columns.push_back(static_cast<int>(operand));
            states_read[at] = std::min(states_read[at] + states_read[operand], rates.size());
        }
        links.row_starts.push_back(static_cast<int>(links.columns.size()));
    }
    const runtime::StrongComponents groups = runtime::strong_components(links);
    std::vector<std::size_t> members(groups.sizes.size());
    Coupling found;
    for (const std::uint32_t at : states)
        found.largest_group = std::max(found.largest_group, ++members[groups.group_of[at]]);
    for (const std::uint32_t root : part.roots) found.entries += static_cast<double>(states_read[root]);
    return found;
}

}  // namespace odec::equilibria
