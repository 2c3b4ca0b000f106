#include "compiler/lowering/barriers.hpp"

#include "compiler/model/constraints.hpp"
#include "compiler/symbolic/builtins.hpp"

namespace odec::compiler {
namespace {

NodeId in_either_case(Graph& graph, NodeId a, NodeId b) {
    if (a == Graph::zero || a == b) return b;
    if (b == Graph::zero) return a;
    return a == Graph::one || b == Graph::one ? Graph::one : graph.make(Op::Or, a, b);
}

NodeId in_both_cases(Graph& graph, NodeId a, NodeId b) {
    return a == Graph::zero ? a : a == Graph::one ? b : graph.make(Op::And, a, b);
}

/// For each node: the condition under which it is used, and that under which a zero of it is a pole.
struct Roles {
    NodeId is_used = Graph::zero;
    NodeId divides = Graph::zero;
    bool is_mended = false;  ///< It is a quotient whose 0/0 has a series.
};

std::vector<Roles> roles_in(Graph& graph, const Subgraph& part) {
    std::vector<Roles> roles(part.nodes.size());
    for (const std::uint32_t root : part.roots) roles[root].is_used = Graph::one;
    for (std::size_t at = roles.size(); at-- > 0;) {
        const Node node = graph[part.nodes[at]];
        const auto& operands = part.operands[at];
        if (operands[0] == no_node) continue;
        const auto [is_used, divides, is_mended] = roles[at];
        const auto add = [&](NodeId& role, NodeId condition) { role = in_either_case(graph, role, condition); };
        for (std::size_t i = 0; i < node.arity; ++i) {
            NodeId condition = is_used;
            if (node.op == Op::Select && i > 0)
                condition =
                    in_both_cases(graph, is_used, i == 1 ? node.operand[0] : graph.make(Op::Not, node.operand[0]));
            add(roles[operands[i]].is_used, condition);
        }
        if (node.op == Op::Select && graph[node.operand[0]].op == Op::NearZero) roles[operands[2]].is_mended = true;
        if (node.op == Op::Div && !is_mended) add(roles[operands[1]].divides, is_used);
        if (node.op == Op::Pow)
            add(roles[operands[0]].divides,
                in_both_cases(graph, is_used, graph.make(Op::Less, node.operand[1], Graph::zero)));
        // A square keeps its sign where its factor does not.
        if (node.op == Op::Mul) add(roles[operands[1]].divides, divides);
        if (node.op == Op::Mul || node.op == Op::Pow || node.op == Op::Neg || node.op == Op::Abs)
            add(roles[operands[0]].divides, divides);
    }
    return roles;
}

}  // namespace

Barriers find_barriers(Graph& graph, const Nodes& constraints, std::size_t first, const std::vector<int>& block_of) {
    const std::vector<int> block_in = unknowns_read(graph, constraints, first, block_of);
    const Subgraph part = graph.subgraph(constraints, [&](NodeId id) { return block_in[id] < 0; });
    const std::vector<Roles> roles = roles_in(graph, part);
    Barriers barriers;
    const auto for_each_node = [&](const auto& value_of) {
        for (std::size_t at = 0; at < roles.size(); ++at) {
            const NodeId id = part.nodes[at];
            if (block_in[id] < 0 || graph.is_in_loop(id)) continue;
            const NodeId value = value_of(Expr(graph, id), graph[id], roles[at]);
            if (value == Graph::zero) continue;
            barriers.values.push_back(value);
            barriers.blocks.push_back(block_in[id]);
        }
    };
    const auto where = [&](NodeId condition, NodeId value) {
        return graph.make(Op::Select, condition, value, Graph::zero);
    };
    for_each_node([&](Expr value, const Node&, const Roles& role) { return where(role.divides, value.id); });
    for_each_node([&](Expr, const Node& node, const Roles& role) {
        const bool has_poles = has_trait(node.op, Trait::SingularAtRightAngles);
        return has_poles ? where(role.is_used, graph.make(Op::Cos, node.operand[0])) : Graph::zero;
    });
    barriers.divisors = barriers.values.size();
    for_each_node([&](Expr, const Node& node, const Roles&) {
        return has_trait(node.op, Trait::Oscillating) ? node.operand[node.arity - 1] : Graph::zero;
    });
    return barriers;
}

}  // namespace odec::compiler
