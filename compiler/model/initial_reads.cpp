#include "compiler/model/initial_reads.hpp"

namespace odec::compiler {

InitialReads::InitialReads(Graph& graph, const Nodes& initials) {
    Nodes roots;
    for (std::size_t i = 0; i < initials.size(); ++i) {
        if (!graph.depends_on(initials[i], Space::State)) continue;
        readers_.push_back(i);
        roots.push_back(initials[i]);
    }
    formulas_ = graph.subgraph(roots, [&](NodeId id) { return !graph.depends_on(id, Space::State); });
    for (std::size_t i = 0; i < initials.size() && !empty(); ++i) homes_.push_back({Space::State, i});
}

void InitialReads::renumber(const HomeOf& home_of) {
    for (Home& home : homes_) home = home_of(home.space, home.index);
}

std::optional<InitialReads::Read> InitialReads::left_behind(const Graph& graph,
                                                            const std::function<bool(Home)>& is_set) const {
    std::vector<std::optional<std::size_t>> set_state(formulas_.nodes.size());
    for (std::size_t at = 0; at < set_state.size(); ++at) {
        const Node node = graph[formulas_.nodes[at]];
        if (node.op == Op::Variable && node.space == Space::State && is_set(homes_[node.index]))
            set_state[at] = node.index;
        for (const std::uint32_t operand : formulas_.operands[at]) {
            if (operand != no_node && !set_state[at]) set_state[at] = set_state[operand];
        }
    }
    for (std::size_t k = 0; k < readers_.size(); ++k) {
        const std::optional<std::size_t> state = set_state[formulas_.roots[k]];
        if (state && !is_set(homes_[readers_[k]])) return Read{homes_[readers_[k]], homes_[*state]};
    }
    return std::nullopt;
}

}  // namespace odec::compiler
