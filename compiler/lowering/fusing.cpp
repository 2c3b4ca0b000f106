#include "compiler/lowering/fusing.hpp"

#include <algorithm>

#include "compiler/model/start.hpp"
#include "compiler/symbolic/expr.hpp"

namespace odec::compiler {
namespace {

bool is_additive(Op op) { return op == Op::Add || op == Op::Sub || op == Op::Neg; }

class FusableSums {
public:
    FusableSums(Graph& graph, std::span<const NodeId> rates)
        : part(graph.subgraph(rates, [&](NodeId id) { return graph.is_invariant(id); })),
          graph_(graph),
          is_plain_(part.nodes.size()),
          is_argument_(part.nodes.size()) {
        const auto is_plain = [&](std::uint32_t at) { return at == no_node || is_plain_[at]; };
        for (std::size_t at = 0; at < part.nodes.size(); ++at) {
            is_plain_[at] = is_leaf(at) || (is_additive(op(at)) && std::ranges::all_of(part.operands[at], is_plain));
        }
        for (std::size_t at = part.nodes.size(); at-- > 0;) {
            for (std::size_t i = 0; i < 3 && part.operands[at][i] != no_node; ++i) {
                const bool passes = is_additive(op(at)) || op(at) == Op::Mul || (op(at) == Op::Div && i == 0);
                if (is_argument_[at] || !passes) is_argument_[part.operands[at][i]] = true;
            }
        }
    }

    /// Which operand is the product, if the node is such a sum.
    [[nodiscard]] std::optional<std::size_t> product_in(std::size_t at) const {
        if (is_leaf(at) || is_argument_[at] || (op(at) != Op::Add && op(at) != Op::Sub)) return std::nullopt;
        for (std::size_t which = 0; which < 2; ++which) {
            const std::uint32_t term = part.operands[at][which];
            if (!is_leaf(term) && op(term) == Op::Mul && is_plain_[part.operands[at][1 - which]]) return which;
        }
        return std::nullopt;
    }

    const Subgraph part;

private:
    [[nodiscard]] bool is_leaf(std::size_t at) const { return part.operands[at][0] == no_node; }
    [[nodiscard]] Op op(std::size_t at) const { return graph_[part.nodes[at]].op; }

    const Graph& graph_;
    std::vector<bool> is_plain_;     // A sum of variables and invariants.
    std::vector<bool> is_argument_;  // It feeds a function, a condition or a divisor.
};

}  // namespace

Nodes fuse_products(Graph& graph, std::span<const NodeId> rates) {
    const FusableSums sums(graph, rates);
    std::size_t at = 0;
    return graph.rewrite(sums.part, [&](NodeId id, const std::array<NodeId, 3>& operands) {
        const auto which = sums.product_in(at++);
        if (!which) return no_node;
        const Node product = graph[operands[*which]];
        if (product.op != Op::Mul) return no_node;
        const Expr a(graph, product.operand[0]);
        const Expr b(graph, product.operand[1]);
        const Expr c(graph, operands[1 - *which]);
        if (graph[id].op == Op::Add) return mul_add(a, b, c).id;
        return (*which == 0 ? mul_add(a, b, -c) : mul_add(-a, b, c)).id;
    });
}

bool cancels_at_start(CheckedModel& model, std::span<const NodeId> rates) {
    const FusableSums sums(model.graph, rates);
    Nodes pairs;
    for (std::size_t at = 0; at < sums.part.nodes.size(); ++at) {
        const NodeId sum = sums.part.nodes[at];
        if (const auto which = sums.product_in(at)) pairs.insert(pairs.end(), {sum, model.graph[sum].operand[*which]});
    }
    if (pairs.empty()) return false;
    const std::vector<double> values = Start(model).values(pairs);
    for (std::size_t i = 0; i < values.size(); i += 2) {
        if (values[i] == 0 && values[i + 1] != 0) return true;
    }
    return false;
}

}  // namespace odec::compiler
