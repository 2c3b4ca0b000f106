#include "compiler/symbolic/derivatives.hpp"

#include <algorithm>
#include <array>
#include <limits>

#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/sums.hpp"

namespace odec::compiler {
namespace {

using Changes = std::array<NodeId, 3>;

NodeId native_partial(Graph& graph, const Node& node, std::size_t which) {
    if (const auto partials = graph.natives()[node.index].partials; !partials.empty()) {
        return partials[which] == Native::zero ? Graph::zero : graph.call_native(partials[which], node.operands());
    }
    // The best step for a central difference of a function that may itself be one.
    constexpr double relative_step = 3e-5;
    const Expr argument(graph, node.operand[which]);
    const Expr step = relative_step * apply(Op::Max, apply(Op::Abs, argument), argument.number(1e-2));
    const auto at = [&](Expr moved) {
        auto arguments = node.operand;
        arguments[which] = moved.id;
        return Expr(graph, graph.call_native(node.index, std::span(arguments).first(node.arity)));
    };
    return ((at(argument + step) - at(argument - step)) / (2 * step)).id;
}

NodeId chain_rule(Graph& graph, NodeId id, const Changes& change) {
    const Node node = graph[id];
    const Expr u(graph, id);
    const Expr a(graph, node.operand[0]);
    const Expr b(graph, node.operand[1]);
    const Expr da(graph, change[0]);
    const Expr db(graph, change[1]);
    switch (node.op) {
        case Op::Add: return (da + db).id;
        case Op::Sub: return (da - db).id;
        case Op::Mul: return a.id == b.id ? (2 * a * da).id : (da * b + a * db).id;
        case Op::Div: return db.id == Graph::zero && da.id == Graph::zero ? Graph::zero : ((da - u * db) / b).id;
        case Op::Select: return graph.make(Op::Select, a.id, change[1], change[2]);
        case Op::Join: return graph.make(Op::Join, da.id, db.id, node.operand[2]);
        case Op::Lookup:
        case Op::Total: return graph.make(node.op, da.id, b.id, node.operand[2]);
        default: break;
    }
    Expr sum(graph, Graph::zero);
    for (std::size_t i = 0; i < node.arity; ++i) {
        if (change[i] != Graph::zero) sum = sum + Expr(graph, partial(graph, id, i)) * Expr(graph, change[i]);
    }
    return sum.id;
}

/// Merges the operands' gradients, which are sorted by column.
Gradient combine(Graph& graph, NodeId id, const std::array<const Gradient*, 3>& operands, ChainRule rule) {
    constexpr int none = std::numeric_limits<int>::max();
    Gradient result;
    std::array<std::size_t, 3> next{};
    const auto column_of = [&](std::size_t i) {
        return operands[i] != nullptr && next[i] < operands[i]->size() ? (*operands[i])[next[i]].column : none;
    };
    for (int column = 0; (column = std::min({column_of(0), column_of(1), column_of(2)})) != none;) {
        Changes change{Graph::zero, Graph::zero, Graph::zero};
        for (std::size_t i = 0; i < change.size(); ++i) {
            if (column_of(i) == column) change[i] = (*operands[i])[next[i]++].value;
        }
        if (const NodeId value = rule(graph, id, change); value != Graph::zero) result.push_back({column, value});
    }
    return result;
}

/// Adds a short gradient to a long one in place, which keeps a sum of many terms from costing their square.
void accumulate(Graph& graph, Op op, Gradient& sum, const Gradient& term) {
    for (const auto& [column, value] : term) {
        auto place = std::ranges::lower_bound(sum, column, {}, &GradientEntry::column);
        if (place == sum.end() || place->column != column) place = sum.insert(place, {column, Graph::zero});
        place->value = graph.make(op, place->value, value);
    }
}

}  // namespace

NodeId partial(Graph& graph, NodeId id, std::size_t which) {
    const Node node = graph[id];
    const Call call{{graph, id}, {graph, node.operand[0]}, {graph, node.operand[1]}};
    switch (node.op) {
        case Op::Add: return Graph::one;
        case Op::Sub: return graph.constant(which == 0 ? 1 : -1);
        case Op::Neg: return graph.constant(-1);
        case Op::Mul: return node.operand[1 - which];
        case Op::MulAdd: return which == 2 ? Graph::one : node.operand[1 - which];
        case Op::Div: return which == 0 ? (1 / call.b).id : (-(call.u / call.b)).id;
        case Op::Native: return native_partial(graph, node, which);
        default: break;
    }
    const auto rule = which == 0 ? builtin(node.op).by_first : builtin(node.op).by_second;
    return rule != nullptr ? rule(call).id : Graph::zero;
}

Nodes directional_derivative(Graph& graph, std::span<const NodeId> roots,
                             const std::function<NodeId(Space, std::size_t)>& seed) {
    const Subgraph part = graph.subgraph(roots);
    Nodes changes(part.nodes.size(), Graph::zero);
    for (std::size_t at = 0; at < changes.size(); ++at) {
        const Node node = graph[part.nodes[at]];
        Changes change{Graph::zero, Graph::zero, Graph::zero};
        for (std::size_t i = 0; i < node.arity; ++i) change[i] = changes[part.operands[at][i]];
        if (node.op == Op::Variable) {
            changes[at] = node.space == Space::Counter ? Graph::zero : seed(node.space, node.index);
        } else if (std::ranges::any_of(change, [](NodeId id) { return id != Graph::zero; })) {
            changes[at] = chain_rule(graph, part.nodes[at], change);
        }
    }
    Nodes result;
    result.reserve(roots.size());
    for (const std::uint32_t root : part.roots) result.push_back(changes[root]);
    return result;
}

Nodes total_derivative(Graph& graph, std::span<const NodeId> roots, std::span<const NodeId> rates) {
    return directional_derivative(graph, roots, [&](Space space, std::size_t index) {
        if (space == Space::State) return rates[index];
        return space == Space::Clock && index == 0 ? Graph::one : Graph::zero;
    });
}

SymbolicMatrix gradients_of(Graph& graph, std::span<const NodeId> roots, Reads spaces,
                            const std::function<Gradient(Space, std::size_t)>& seed, ChainRule rule) {
    constexpr std::size_t long_gradient = 16;
    const auto is_fixed = [&](NodeId id) { return (graph[id].reads & spaces) == 0; };
    const Subgraph part = graph.subgraph(roots, is_fixed);
    std::vector<std::uint32_t> users(part.nodes.size());
    for (const auto& operands : part.operands) {
        for (const std::uint32_t operand : operands) {
            if (operand != no_node) ++users[operand];
        }
    }
    for (const std::uint32_t root : part.roots) ++users[root];

    std::vector<Gradient> gradients(part.nodes.size());
    for (std::size_t at = 0; at < gradients.size(); ++at) {
        const Node node = graph[part.nodes[at]];
        if (is_fixed(part.nodes[at])) continue;
        auto operands = part.operands[at];
        if (node.op == Op::Add && gradients[operands[0]].size() < gradients[operands[1]].size()) {
            std::swap(operands[0], operands[1]);
        }
        if (node.op == Op::Variable) {
            gradients[at] = seed(node.space, node.index);
        } else if ((node.op == Op::Add || node.op == Op::Sub) && users[operands[0]] == 1 &&
                   gradients[operands[0]].size() > long_gradient * gradients[operands[1]].size()) {
            gradients[at] = std::move(gradients[operands[0]]);
            accumulate(graph, node.op, gradients[at], gradients[operands[1]]);
        } else {
            std::array<const Gradient*, 3> inputs{};
            for (std::size_t i = 0; i < node.arity; ++i) inputs[i] = &gradients[part.operands[at][i]];
            gradients[at] = combine(graph, part.nodes[at], inputs, rule);
        }
        for (std::size_t i = 0; i < node.arity; ++i) {
            if (--users[operands[i]] == 0) gradients[operands[i]] = Gradient();
        }
    }

    SymbolicMatrix matrix;
    for (const std::uint32_t root : part.roots) {
        for (const auto& [column, value] : gradients[root]) {
            matrix.columns.push_back(column);
            matrix.entries.push_back(value);
        }
        matrix.row_starts.push_back(static_cast<int>(matrix.columns.size()));
    }
    return matrix;
}

SymbolicMatrix jacobian(Graph& graph, std::span<const NodeId> roots) {
    return gradients_of(
        graph, unroll(graph, roots, [&](NodeId total) { return graph.depends_on(total, Space::State); }),
        reads(Space::State), [](Space, std::size_t index) { return Gradient{{static_cast<int>(index), Graph::one}}; },
        chain_rule);
}

}  // namespace odec::compiler
