#include "compiler/symbolic/borders.hpp"

#include <algorithm>
#include <bit>

#include "compiler/symbolic/sums.hpp"

namespace odec::compiler {
namespace {

// A term that fills less than a block of this size is cheaper left in place.
constexpr int least_columns = 16;
constexpr int least_rows = 8;

/// One of 64 bits, without pattern. The bits of a set of unknowns bound its size from below, and take no merging.
std::uint64_t bit_of(std::uint64_t unknown) {
    constexpr std::uint64_t odd = 0x9E3779B97F4A7C15;
    const std::uint64_t mixed = (unknown + 1) * odd;
    return std::uint64_t{1} << (((mixed ^ (mixed >> 32)) * odd) >> 58);
}

struct Use {
    std::uint8_t users = 0;  // Each is counted only as far as least_rows.
    std::uint8_t paths = 0;  // To the roots.

    void add(int more_paths) {
        users = static_cast<std::uint8_t>(std::min(users + 1, least_rows));
        paths = static_cast<std::uint8_t>(std::min(paths + more_paths, least_rows));
    }
};

/// The places in `part` where a long gradient would be copied to many rows.
std::vector<bool> find_shared_sums(const Graph& graph, const Subgraph& part, std::size_t states) {
    std::vector<Use> uses(part.nodes.size());
    for (const std::uint32_t root : part.roots) uses[root].add(1);
    for (std::size_t at = uses.size(); at-- > 0;) {
        for (const std::uint32_t operand : part.operands[at]) {
            if (operand != no_node) uses[operand].add(uses[at].paths);
        }
    }
    std::vector<bool> is_shared(part.nodes.size());
    std::vector<std::uint64_t> columns(part.nodes.size());
    for (std::size_t at = 0; at < columns.size(); ++at) {
        const Node node = graph[part.nodes[at]];
        if (node.op == Op::Variable && node.space == Space::State) columns[at] = bit_of(node.index);
        for (const std::uint32_t operand : part.operands[at]) {
            if (operand != no_node) columns[at] |= columns[operand];
        }
        if (uses[at].users < 2 || uses[at].paths < least_rows || std::popcount(columns[at]) < least_columns) continue;
        is_shared[at] = true;
        columns[at] = bit_of(states + at);
    }
    return is_shared;
}

}  // namespace

SymbolicMatrix bordered_jacobian(Graph& graph, std::span<const NodeId> roots, std::size_t states,
                                 const std::function<SymbolicMatrix(Graph&, std::span<const NodeId>)>& differentiate) {
    const Nodes written_out = unroll(graph, roots);
    const Subgraph part = graph.subgraph(written_out, [&](NodeId id) { return !graph.depends_on(id, Space::State); });
    const std::vector<bool> is_shared = find_shared_sums(graph, part, states);
    if (std::ranges::find(is_shared, true) == is_shared.end()) return differentiate(graph, written_out);

    Nodes sums;
    Nodes definitions;
    std::size_t next = 0;
    Nodes rows = graph.rewrite(part, [&](NodeId id, const std::array<NodeId, 3>& operands) {
        if (!is_shared[next++]) return no_node;
        definitions.push_back(graph.remake(id, operands));
        sums.push_back(id);
        return graph.state(states + sums.size() - 1);
    });
    rows.insert(rows.end(), definitions.begin(), definitions.end());
    SymbolicMatrix matrix = differentiate(graph, rows);
    matrix.entries = graph.substitute(matrix.entries, [&](Space space, std::size_t index) {
        return space == Space::State && index >= states ? sums[index - states] : no_node;
    });
    return matrix;
}

}  // namespace odec::compiler
