#include "compiler/symbolic/sums.hpp"

#include <fmt/format.h>

#include <unordered_map>

#include "compiler/symbolic/builtins.hpp"
#include "odec/errors.hpp"

namespace odec::compiler {
namespace {

// Writing out more would take some gigabytes.
constexpr std::size_t max_unrolled_nodes = 16'000'000;

std::size_t whole(const Graph& graph, NodeId constant) {
    return static_cast<std::size_t>(graph.value_of(constant).value_or(0));
}

/// The recursion is as deep as the logarithm of the length.
void append_entries(const Graph& graph, NodeId table, std::size_t length, Nodes& entries) {
    const Node node = graph[table];
    if (node.op != Op::Join) return static_cast<void>(entries.insert(entries.end(), length, table));
    const std::size_t split = whole(graph, node.operand[2]);
    append_entries(graph, node.operand[0], split, entries);
    append_entries(graph, node.operand[1], length - split, entries);
}

NodeId written_out(Graph& graph, NodeId total) {
    NodeId sum = Graph::zero;
    for (const NodeId term : values_over(graph, graph[total].operand[0], bounds_of(graph, total)))
        sum = graph.make(Op::Add, sum, term);
    return sum;
}

}  // namespace

NodeId make_table(Graph& graph, std::span<const NodeId> entries) {
    if (entries.size() == 1) return entries[0];
    const std::size_t split = entries.size() / 2;
    const NodeId first = make_table(graph, entries.first(split));
    const NodeId second = make_table(graph, entries.subspan(split));
    return graph.make(Op::Join, first, second, graph.constant(static_cast<double>(split)));
}

Nodes entries_of(const Graph& graph, NodeId lookup) {
    Nodes entries;
    append_entries(graph, graph[lookup].operand[0], whole(graph, graph[lookup].operand[2]), entries);
    return entries;
}

Bounds bounds_of(const Graph& graph, NodeId total) {
    const auto bound = [&](std::size_t i) {
        return static_cast<int>(graph.value_of(graph[total].operand[i]).value_or(0));
    };
    return {bound(1), bound(2)};
}

Subgraph loop_of(Graph& graph, NodeId term) {
    return graph.subgraph({&term, 1}, [&](NodeId id) { return !graph.is_in_loop(id); });
}

bool is_costly(Op op) { return op == Op::Div || op == Op::Mod || has_trait(op, Trait::Elementary | Trait::Special); }

Nodes values_over(Graph& graph, NodeId node, Bounds bounds) {
    const Subgraph loop = loop_of(graph, node);
    const NodeId counter = graph.counter();
    Nodes values;
    values.reserve(bounds.size());
    for (int j = bounds.first; j <= bounds.last; ++j) {
        const NodeId index = graph.constant(j);
        values.push_back(
            graph.rewrite(loop, [&](NodeId id, const auto&) { return id == counter ? index : no_node; })[0]);
    }
    return values;
}

Nodes totals_in(Graph& graph, std::span<const NodeId> roots) {
    if (!graph.has_totals()) return {};
    Nodes totals = graph.subgraph(roots).nodes;
    std::erase_if(totals, [&](NodeId id) { return graph[id].op != Op::Total; });
    return totals;
}

std::size_t count_looped_terms(Graph& graph, std::span<const NodeId> roots) {
    std::size_t terms = 0;
    for (const NodeId total : totals_in(graph, roots)) terms += bounds_of(graph, total).size();
    return terms;
}

Nodes unroll(Graph& graph, std::span<const NodeId> roots, const std::function<bool(NodeId)>& must) {
    Nodes chosen = totals_in(graph, roots);
    if (must) std::erase_if(chosen, std::not_fn(must));
    if (chosen.empty()) return {roots.begin(), roots.end()};
    std::size_t terms = 0;
    std::size_t nodes = 0;
    for (const NodeId total : chosen) {
        const auto is_kept = [&](NodeId id) {
            return graph.is_in_loop(id) && graph.varies(id) && graph[id].op != Op::Lookup;
        };
        terms += bounds_of(graph, total).size();
        nodes += bounds_of(graph, total).size() *
                 (1 + std::ranges::count_if(loop_of(graph, graph[total].operand[0]).nodes, is_kept));
    }
    if (nodes > max_unrolled_nodes) {
        throw Error(
            fmt::format("this needs the {} terms of the model's sums written out, in {} operations; the limit is {}",
                        terms, nodes, max_unrolled_nodes));
    }
    return graph.rewrite(graph.subgraph(roots), [&](NodeId id, const std::array<NodeId, 3>& operands) {
        if (!std::ranges::binary_search(chosen, id)) return no_node;
        const NodeId total = graph.remake(id, operands);
        return graph[total].op == Op::Total && operands[0] != Graph::zero ? written_out(graph, total) : total;
    });
}

Nodes share_tables(Graph& graph, std::span<const NodeId> roots) {
    const Nodes totals = totals_in(graph, roots);
    if (totals.empty()) return {roots.begin(), roots.end()};
    struct Use {
        std::size_t sums = 0;
        Bounds bounds;
        bool is_outermost = false;
        bool does_work = false;  // More than to find a position.
    };
    std::unordered_map<NodeId, Use> uses;
    for (const NodeId total : totals) {
        for (const NodeId id : loop_of(graph, graph[total].operand[0]).nodes) {
            if (!graph.is_in_loop(id)) continue;
            Use& use = uses[id];
            use = {use.sums + 1, use.bounds.hull(bounds_of(graph, total))};
        }
    }
    const auto is_shared = [&](NodeId id) { return graph.is_in_loop(id) && uses[id].sums >= min_sharing_sums; };
    const Subgraph part = graph.subgraph(roots);
    for (const NodeId id : part.nodes) {
        const Node node = graph[id];
        for (const NodeId operand : node.operands()) {
            if (!is_shared(operand)) continue;
            Use& use = uses[operand];
            use.is_outermost = use.is_outermost || !is_shared(id);
            if (is_shared(id)) uses[id].does_work |= use.does_work || graph[operand].op == Op::Lookup;
        }
        if (is_shared(id) && is_costly(node.op)) uses[id].does_work = true;
    }
    return graph.rewrite(part, [&](NodeId id, const std::array<NodeId, 3>& operands) {
        if (!is_shared(id) || !uses[id].is_outermost || !uses[id].does_work) return no_node;
        const Bounds bounds = uses[id].bounds;
        const NodeId table = make_table(graph, values_over(graph, graph.remake(id, operands), bounds));
        const NodeId position = graph.make(Op::Sub, graph.counter(), graph.constant(bounds.first));
        return graph.make(Op::Lookup, table, position, graph.constant(static_cast<double>(bounds.size())));
    });
}

}  // namespace odec::compiler
