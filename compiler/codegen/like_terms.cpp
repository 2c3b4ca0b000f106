#include "compiler/codegen/like_terms.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "compiler/codegen/blocks.hpp"
#include "compiler/codegen/symbols.hpp"

namespace odec::compiler {
namespace {

/// The recursion is as deep as one operation in double-double has steps.
void bundle_down(const Graph& graph, const Nodes& lanes, NodeId first, std::set<NodeId>& taken,
                 std::vector<Nodes>& bundles) {
    const Node node = graph[lanes[0]];
    const auto is_like = [&](NodeId id) {
        return id >= first && graph[id].op == node.op && !graph.is_invariant(id) && !taken.contains(id) &&
               std::ranges::count(lanes, id) == 1;
    };
    if (node.arity == 0 || node.op == Op::Native || node.op == Op::Pow || !std::ranges::all_of(lanes, is_like)) return;
    taken.insert(lanes.begin(), lanes.end());
    for (std::size_t which = 0; which < node.arity; ++which)
        bundle_down(graph, operands_of_lanes(graph, lanes, which), first, taken, bundles);
    bundles.push_back(lanes);
}

}  // namespace

std::vector<Group> like_terms(const Graph& graph, const Subgraph& part) {
    std::vector<Group> groups;
    std::vector<Group> users(part.nodes.size());
    std::vector<int> waiting(part.nodes.size());
    // By their operation. Like terms are made one after another, so neighbours here mostly have like operands too.
    std::map<Op, std::set<std::uint32_t>> ready;
    const auto is_given = [&](std::uint32_t at) {
        return graph[part.nodes[at]].arity == 0 || graph.is_invariant(part.nodes[at]);
    };
    for (std::uint32_t at = 0; at < part.nodes.size(); ++at) {
        for (const std::uint32_t operand : part.operands[at]) {
            if (operand == no_node || is_given(operand)) continue;
            users[operand].push_back(at);
            ++waiting[at];
        }
        if (is_given(at)) {
            groups.push_back({at});
        } else if (waiting[at] == 0) {
            ready[graph[part.nodes[at]].op].insert(at);
        }
    }
    while (!ready.empty()) {
        // A kind that cannot fill a vector waits for more, while any other can.
        const auto kind = std::ranges::min_element(ready, {}, [](const auto& entry) {
            return std::pair(entry.second.size() < vector_width, *entry.second.begin());
        });
        Group& group = groups.emplace_back();
        while (group.size() < vector_width && !kind->second.empty())
            group.push_back(kind->second.extract(kind->second.begin()).value());
        if (kind->second.empty()) ready.erase(kind);
        for (const std::uint32_t at : group) {
            for (const std::uint32_t user : users[at]) {
                if (--waiting[user] == 0) ready[graph[part.nodes[user]].op].insert(user);
            }
        }
    }
    return groups;
}

void bundle_like_nodes(const Graph& graph, const Nodes& lanes, NodeId first, std::vector<Nodes>& bundles) {
    std::set<NodeId> taken;
    for (auto bundle = bundles.rbegin(); bundle != bundles.rend() && bundle->front() >= first; ++bundle)
        taken.insert(bundle->begin(), bundle->end());
    bundle_down(graph, lanes, first, taken, bundles);
}

}  // namespace odec::compiler
