// Sums that stay loops. A Total adds up a term that reads the counter, and a term finds x[j] by a Lookup in a table of
// all the x. Each equation of an all-to-all model then takes a few nodes, however many terms it has.
//
// Totals do not nest, though a term may read the value of another. Their bounds are constants, and they add in order.
#pragma once

#include <algorithm>
#include <span>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// What fewer sums than this have in common is not worth a table.
inline constexpr std::size_t min_sharing_sums = 8;

struct Bounds {
    int first = 0;
    int last = -1;

    [[nodiscard]] std::size_t size() const { return last < first ? 0 : static_cast<std::size_t>(last - first) + 1; }
    [[nodiscard]] Bounds hull(Bounds other) const {
        return size() == 0 ? other : Bounds{std::min(first, other.first), std::max(last, other.last)};
    }
    auto operator<=>(const Bounds&) const = default;
};

NodeId make_table(Graph& graph, std::span<const NodeId> entries);
/// The entries of the table that a Lookup reads.
Nodes entries_of(const Graph& graph, NodeId lookup);
/// Where a Lookup of this position reads.
inline std::size_t entry_at(double position, std::size_t entries) {
    return position > 0 ? static_cast<std::size_t>(std::min(position + 0.5, static_cast<double>(entries - 1))) : 0;
}

Bounds bounds_of(const Graph& graph, NodeId total);
/// The nodes of a term that read the counter. The rest are its leaves.
Subgraph loop_of(Graph& graph, NodeId term);
/// Whether it takes much longer to work out than to read from memory.
bool is_costly(Op op);
/// A node of a loop at each value of the counter.
Nodes values_over(Graph& graph, NodeId node, Bounds bounds);

/// Those that the roots reach, ascending.
Nodes totals_in(Graph& graph, std::span<const NodeId> roots);
std::size_t count_looped_terms(Graph& graph, std::span<const NodeId> roots);

/// The roots with their sums written out: all, or those that `must` picks. Throws odec::Error at once if that would
/// take too many nodes.
Nodes unroll(Graph& graph, std::span<const NodeId> roots, const std::function<bool(NodeId total)>& must = {});

/// What many sums work out alike for each j, such as tanh(x[j]), becomes a table.
Nodes share_tables(Graph& graph, std::span<const NodeId> roots);

}  // namespace odec::compiler
