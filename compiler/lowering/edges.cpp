#include "compiler/lowering/edges.hpp"

#include <algorithm>
#include <cmath>

#include "compiler/symbolic/builtins.hpp"
#include "runtime/contract/layouts.hpp"

namespace odec::compiler {
namespace {

constexpr double depth = runtime::EdgesLayout::depth;

struct Shape {
    bool reads_present = false;
    bool reads_past = false;
    /// If it is a sum of squares and constants, the number of its terms. Otherwise 0.
    int squares = 0;
    bool is_size = false;  ///< It is a multiple or a root of an absolute value, whose sign is then another factor.
};

bool is_root(const Graph& graph, const Node& node) {
    return node.op == Op::Sqrt || node.op == Op::Cbrt || (node.op == Op::Pow && graph.is_invariant(node.operand[1]));
}

Expr exponent_of(Graph& graph, const Node& root) {
    return {graph, root.op == Op::Pow ? root.operand[1] : graph.constant(root.op == Op::Sqrt ? 0.5 : 1.0 / 3)};
}

std::vector<Shape> shapes_of(Graph& graph, const Subgraph& part) {
    std::vector<Shape> shapes(part.nodes.size());
    for (std::size_t at = 0; at < shapes.size(); ++at) {
        const NodeId id = part.nodes[at];
        const Node node = graph[id];
        Shape& shape =
            shapes[at] = {node.op == Op::Variable && node.space == Space::State, graph.calls(id, Native::Role::Past)};
        const auto& [a, b, c] = part.operands[at];
        for (const std::uint32_t operand : part.operands[at]) {
            if (operand == no_node || graph.calls(id, Native::Role::Past) || (node.op == Op::Select && operand == a))
                continue;
            shape.reads_present = shape.reads_present || shapes[operand].reads_present;
            shape.reads_past = shape.reads_past || shapes[operand].reads_past;
        }
        const bool is_scaled = node.op == Op::Mul || node.op == Op::Div || is_root(graph, node);
        shape.is_size = node.op == Op::Abs ||
                        (node.op == Op::Select && graph.make(Op::Neg, node.operand[1]) == node.operand[2]) ||
                        (a != no_node && is_scaled && (shapes[a].is_size || (b != no_node && shapes[b].is_size)));
        if (!graph.varies(id) || node.op == Op::Exp || (node.op == Op::Mul && a == b)) {
            shape.squares = 1;
        } else if ((node.op == Op::Add && shapes[a].squares > 0 && shapes[b].squares > 0) ||
                   (node.op == Op::Sqrt && shapes[a].squares > 1)) {
            shape.squares = 2;
        }
    }
    return shapes;
}

/// How far these values move if each state, now and in the past, is off by its error, which is in Extra.
Nodes errors_of(CheckedModel& model, const Nodes& values) {
    Graph& graph = model.graph;
    // The factors are uneven, so that they do not cancel in a difference of states.
    const auto nudged = [&](NodeId value, std::size_t state) {
        return (Expr(graph, value) +
                (1 + std::cos(2.4 * static_cast<double>(state)) / 2) * Expr(graph, graph.variable(Space::Extra, state)))
            .id;
    };
    Nodes errors = graph.rewrite(
        graph.subgraph(values, [&](NodeId id) { return !graph.varies(id) || graph.calls(id, Native::Role::Past); }),
        [&](NodeId id, const auto&) {
            const Node node = graph[id];
            if (node.op == Op::Variable && node.space == Space::State) return nudged(id, node.index);
            if (!graph.calls(id, Native::Role::Past)) return no_node;
            const auto [is_parameter, index] = model.channels[graph.natives()[node.index].channel].source;
            return is_parameter ? no_node : nudged(id, index);
        });
    for (std::size_t k = 0; k < errors.size(); ++k)
        errors[k] = size_of(Expr(graph, errors[k]) - Expr(graph, values[k])).id;
    return errors;
}

}  // namespace

void add_edges(CheckedModel& model, Switched& switched) {
    Graph& graph = model.graph;
    Nodes roots = switched.rates;
    roots.insert(roots.end(), switched.functions.begin(), switched.functions.end());
    const Subgraph part = graph.subgraph(roots, [&](NodeId id) { return !graph.varies(id); });
    const std::vector<Shape> shapes = shapes_of(graph, part);
    Nodes are_fractional;
    model.internals.edges = model.parameters.size();
    std::size_t next = 0;
    roots = graph.rewrite(part, [&](NodeId id, std::array<NodeId, 3> operands) {
        const std::size_t at = next++;
        const Node node = graph[id];
        if (!graph.varies(id) || !is_root(graph, node) || graph.is_in_loop(id)) return no_node;
        // A distance never passes 0, and is the costliest term of many models.
        const Shape shape = shapes[part.operands[at][0]];
        if (shape.squares > 1 || !(shape.reads_present || shape.reads_past)) return no_node;
        const Expr exponent = exponent_of(graph, node);
        const Expr is_fractional = apply(Op::And, 0 < exponent, apply(Op::Floor, exponent) < exponent);
        if (is_fractional.id == Graph::zero) return no_node;

        std::optional<std::size_t> place;
        const Expr width(graph, model.internal(place, "(edge)"));
        const Expr a(graph, operands[0]);
        switched.edge_arguments.push_back(a.id);
        are_fractional.push_back(is_fractional.id);
        // A power above 1 has a finite slope at 0, and the past makes nothing stiff, so those need no room above 0.
        const Expr above = shape.reads_present ? select(exponent < 1, width, a.number(0)) : a.number(0);
        const Expr is_in_edge = apply(Op::NearZero, a, select(a < 0, depth * width, above));
        operands[0] = select(is_in_edge, width, a).id;
        const Expr line = shape.reads_present ? (shape.is_size && node.op != Op::Cbrt ? size_of(a) : a) *
                                                    apply(Op::Pow, width, exponent - 1)
                                              : a.number(0);
        return select(is_in_edge, line, {graph, graph.remake(id, operands)}).id;
    });
    const auto first_function = roots.begin() + std::ssize(switched.rates);
    switched.rates.assign(roots.begin(), first_function);
    switched.functions.assign(first_function, roots.end());
    switched.edge_errors = errors_of(model, switched.edge_arguments);
    for (std::size_t k = 0; k < switched.edge_errors.size(); ++k)
        switched.edge_errors[k] = graph.make(Op::Select, are_fractional[k], switched.edge_errors[k], Graph::zero);
}

}  // namespace odec::compiler
