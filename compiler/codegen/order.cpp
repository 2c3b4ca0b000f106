#include "compiler/codegen/order.hpp"

#include <algorithm>
#include <map>

#include "compiler/codegen/writer.hpp"

namespace odec::compiler {
namespace {

// With fewer, the shuffles cost more than the divider saves.
constexpr std::ptrdiff_t min_packed_divisions = 8;

/// In rounds: first all that waits for no further costly operation, then those, so that like ones share vectors.
template <class Filter>
void add_rounds(const Graph& graph, const Routine& routine, const Subgraph& part, Filter wanted,
                std::vector<Group>& order) {
    struct Round {
        Group plain;
        std::map<std::pair<Op, NodeId>, Group> costly;
    };
    const auto divides = [&](NodeId id) { return !graph.is_invariant(id) && uses_divider(graph, graph[id]); };
    const bool packs_divisions = !routine.keep_straight && !routine.iterates &&
                                 std::ranges::count_if(part.nodes, divides) >= min_packed_divisions;
    std::vector<Round> rounds;
    std::vector<std::size_t> ready(part.nodes.size());
    for (std::uint32_t at = 0; at < part.nodes.size(); ++at) {
        if (part.operands[at][0] == no_node || !wanted(at)) continue;
        const Node node = graph[part.nodes[at]];
        for (std::size_t i = 0; i < node.arity; ++i) ready[at] = std::max(ready[at], ready[part.operands[at][i]]);
        if (rounds.size() <= ready[at]) rounds.resize(ready[at] + 1);
        const bool is_division = packs_divisions && divides(part.nodes[at]);
        if (routine.width == 1 && (is_division || has_vector_call(graph, node))) {
            const NodeId exponent = is_division && node.op == Op::Pow ? node.operand[1] : no_node;
            rounds[ready[at]++].costly[{node.op, exponent}].push_back(at);
        } else {
            rounds[ready[at]].plain.push_back(at);
        }
    }
    for (Round& round : rounds) {
        for (const std::uint32_t at : round.plain) order.push_back({at});
        for (auto& [kind, group] : round.costly) order.push_back(std::move(group));
    }
}

/// In the order of the nodes, but a bundle comes as soon as its first member does, after all that it reads.
std::vector<Group> in_bundles(const Routine& routine, const Subgraph& part) {
    const std::vector<Group> bundles = used_bundles(routine, part, false);
    std::vector<const Group*> bundle_of(part.nodes.size());
    for (const Group& bundle : bundles) {
        for (const std::uint32_t at : bundle) bundle_of[at] = &bundle;
    }
    std::vector<Group> order;
    std::vector<bool> is_done(part.nodes.size());
    const auto add = [&](const auto& self, std::uint32_t at) -> void {
        if (at == no_node || part.operands[at][0] == no_node || is_done[at]) return;
        Group group = bundle_of[at] != nullptr ? *bundle_of[at] : Group{at};
        // A member that another one reads is then done by itself.
        for (const std::uint32_t member : group) bundle_of[member] = nullptr;
        for (const std::uint32_t member : group) {
            for (const std::uint32_t operand : part.operands[member]) self(self, operand);
        }
        std::erase_if(group, [&](std::uint32_t member) -> bool { return is_done[member]; });
        for (const std::uint32_t member : group) is_done[member] = true;
        if (!group.empty()) order.push_back(std::move(group));
    };
    for (std::uint32_t at = 0; at < part.nodes.size(); ++at) add(add, at);
    return order;
}

}  // namespace

std::vector<Group> used_bundles(const Routine& routine, const Subgraph& part, bool of_leaves) {
    const auto is_used = [&](NodeId id) { return std::ranges::binary_search(part.nodes, id); };
    const auto position = [&](NodeId id) {
        return static_cast<std::uint32_t>(std::ranges::lower_bound(part.nodes, id) - part.nodes.begin());
    };
    std::vector<Group> groups;
    for (const Nodes& bundle : routine.bundles) {
        if (routine.width != 1 || !std::ranges::all_of(bundle, is_used)) continue;
        if ((part.operands[position(bundle[0])][0] == no_node) != of_leaves) continue;
        std::ranges::transform(bundle, std::back_inserter(groups.emplace_back()), position);
    }
    return groups;
}

Order order_operations(const Graph& graph, const Routine& routine, const Subgraph& part) {
    const auto is_carried = [&](std::uint32_t at) { return routine.is_repeated(graph, part.nodes[at]); };
    if (!routine.iterates && !routine.bundles.empty()) return {in_bundles(routine, part)};
    Order order;
    add_rounds(graph, routine, part, [&](std::uint32_t at) { return !is_carried(at); }, order.once);
    if (!routine.iterates) return order;
    order.repeated = used_bundles(routine, part, false);
    std::vector<bool> is_bundled(part.nodes.size());
    for (const Group& group : order.repeated) {
        for (const std::uint32_t at : group) is_bundled[at] = true;
    }
    add_rounds(
        graph, routine, part, [&](std::uint32_t at) { return is_carried(at) && !is_bundled[at]; }, order.repeated);
    return order;
}

}  // namespace odec::compiler
