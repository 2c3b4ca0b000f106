#include "compiler/symbolic/pulses.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/derivatives.hpp"
#include "compiler/symbolic/expr.hpp"

namespace odec::compiler {
namespace {

// A root, or a lower power, has no plateau.
constexpr double least_steep_power = 8;
// Among many bodies some pair always interacts, which keeps the steps short.
constexpr std::size_t max_barriers = 64;

/// How well a value's future can be told from the present.
enum class Motion : std::uint8_t {
    Still,
    Steady,     ///< A function of t, and of states whose rates are constant.
    Ballistic,  ///< Also of positions, whose rates are other states.
    Free,
};

struct Shape {
    Motion motion = Motion::Still;
    bool is_curved = false;  ///< Not affine in the variables that move.
    bool is_exponential = false;
    std::uint32_t base = 0;  ///< The graph writes a whole power as products: the value is this one's to the `power`.
    double power = 1;
};

Motion motion_of_state(const Graph& graph, std::size_t state, NodeId rate) {
    if (!graph.varies(rate)) return rate == Graph::zero ? Motion::Still : Motion::Steady;
    Node node = graph[rate];
    if (node.op == Op::Mul && graph.is_invariant(node.operand[0])) {
        node = graph[node.operand[1]];
    } else if ((node.op == Op::Mul || node.op == Op::Div) && graph.is_invariant(node.operand[1])) {
        node = graph[node.operand[0]];
    }
    const bool is_velocity = node.op == Op::Variable && node.space == Space::State && node.index != state;
    return is_velocity ? Motion::Ballistic : Motion::Free;
}

std::vector<Shape> shapes_of(const Graph& graph, const Subgraph& part, std::span<const NodeId> rates) {
    std::vector<Shape> shapes(part.nodes.size());
    for (std::size_t at = 0; at < shapes.size(); ++at) {
        const Node node = graph[part.nodes[at]];
        Shape& shape = shapes[at];
        shape.base = static_cast<std::uint32_t>(at);
        if (!graph.varies(part.nodes[at])) continue;
        if (node.op == Op::Variable) {
            shape.motion =
                node.space == Space::Clock ? Motion::Steady : motion_of_state(graph, node.index, rates[node.index]);
            continue;
        }
        for (std::size_t i = 0; i < node.arity; ++i) {
            const Shape& operand = shapes[part.operands[at][i]];
            shape.motion = std::max(shape.motion, operand.motion);
            shape.is_curved |= operand.is_curved;
            shape.is_exponential |= operand.is_exponential;
        }
        if (shape.motion == Motion::Still) continue;
        const auto moves = [&](std::size_t i) { return shapes[part.operands[at][i]].motion != Motion::Still; };
        shape.is_curved |= !has_trait(node.op, Trait::Rational) || (node.op == Op::Mul && moves(0) && moves(1));
        shape.is_exponential |= node.op == Op::Exp || node.op == Op::Expm1 || node.op == Op::Cosh;
        if (node.op != Op::Mul) continue;
        const Shape& left = shapes[part.operands[at][0]];
        const Shape& right = shapes[part.operands[at][1]];
        if (left.base != right.base) continue;
        shape.base = left.base;
        shape.power = left.power + right.power;
    }
    return shapes;
}

/// Which operand takes a function from one plateau to another by changing enough.
std::optional<std::size_t> steep_operand(const Graph& graph, const Node& node) {
    switch (node.op) {
        case Op::Exp:
        case Op::Expm1:
        case Op::Tanh:
        case Op::Cosh:
        case Op::Erf:
        case Op::Erfc:
        case Op::Atan: return 0;
        case Op::Div: return 1;
        case Op::Pow: return graph.is_invariant(node.operand[0]) ? 1 : 0;
        default: return std::nullopt;
    }
}

struct Pulse {
    NodeId argument;
    bool is_divisor;
    NodeId power;  ///< To which the argument is raised, if it is a base.
};

/// |u| and max(u, 0) peak where u does, and u has derivatives everywhere.
NodeId unrectified(const Graph& graph, NodeId id) {
    const Node node = graph[id];
    if (node.op == Op::Abs || (node.op == Op::Max && node.operand[1] == Graph::zero)) return node.operand[0];
    return node.op == Op::Max && node.operand[0] == Graph::zero ? node.operand[1] : id;
}

std::vector<Pulse> find_pulses(Graph& graph, std::span<const NodeId> rates) {
    const Subgraph part = graph.subgraph(rates, [&](NodeId id) { return !graph.varies(id); });
    const std::vector<Shape> shapes = shapes_of(graph, part, rates);
    std::vector<Pulse> pulses;
    std::vector<Pulse> barriers;
    for (std::size_t at = 0; at < shapes.size(); ++at) {
        const Node node = graph[part.nodes[at]];
        if (shapes[at].motion == Motion::Steady && shapes[at].power >= least_steep_power)
            pulses.push_back(
                {unrectified(graph, part.nodes[shapes[at].base]), false, graph.constant(shapes[at].power)});
        const auto which = steep_operand(graph, node);
        if (!which || shapes[at].motion == Motion::Still) continue;
        const Shape& shape = shapes[part.operands[at][*which]];
        const Pulse pulse = node.op == Op::Pow && *which == 0
                                ? Pulse{unrectified(graph, node.operand[0]), false, node.operand[1]}
                                : Pulse{node.operand[*which], node.op == Op::Div, no_node};
        // An exponential divisor would hold the steps short all along its plateau, and its exponent is watched anyway.
        if (pulse.is_divisor && shape.is_exponential) continue;
        if (pulse.power != no_node &&
            std::abs(graph.value_of(pulse.power).value_or(least_steep_power)) < least_steep_power)
            continue;
        const bool is_bump = node.op == Op::Cosh || node.op == Op::Tanh || (node.op == Op::Exp && shape.is_curved);
        if (shape.motion == Motion::Steady) pulses.push_back(pulse);
        if (shape.motion == Motion::Ballistic && is_bump) barriers.push_back(pulse);
    }
    if (barriers.size() <= max_barriers) pulses.insert(pulses.end(), barriers.begin(), barriers.end());
    return pulses;
}

Expr step_toward(const Pulse& pulse, Expr slope, Expr bend, Expr unlimited) {
    const Expr argument(*slope.graph, pulse.argument);
    // Far out on a plateau the argument may halve in a step, so the pulse is reached in a few.
    const Expr half = 0.5 * size_of(argument);
    const Expr change = pulse.is_divisor ? half : apply(Op::Max, half, half.number(pulse.power == no_node ? 1 : 0.25));
    Expr step = apply(Op::Min, unlimited, change / size_of(slope));
    step = apply(Op::Min, step, apply(Op::Sqrt, 2 * change / size_of(bend)));
    if (pulse.power != no_node) {
        // A high power is a pulse at each peak of its base. Go half way to the peak, or the width of the pulse.
        const Expr power = size_of({*slope.graph, pulse.power});
        const Expr width = apply(Op::Sqrt, size_of(argument / (power * bend)));
        const Expr to_peak = apply(Op::Max, 0.5 * size_of(slope / bend), 2 * width);
        step = select(argument * bend < 0, apply(Op::Min, step, to_peak), step);
        step = select(power < least_steep_power, unlimited, step);
    }
    // A derivative that has overflowed says nothing.
    return select(size_of(slope) + size_of(bend) < unlimited, step, unlimited);
}

}  // namespace

NodeId pulse_step_limit(Graph& graph, std::span<const NodeId> rates) {
    const std::vector<Pulse> pulses = find_pulses(graph, rates);
    if (pulses.empty()) return no_node;
    Nodes arguments(pulses.size());
    std::ranges::transform(pulses, arguments.begin(), &Pulse::argument);
    const Nodes slopes = total_derivative(graph, arguments, rates);
    const Nodes bends = total_derivative(graph, slopes, rates);
    const Expr unlimited(graph, graph.constant(std::numeric_limits<double>::max()));
    Expr limit = unlimited;
    for (std::size_t i = 0; i < pulses.size(); ++i)
        limit = apply(Op::Min, limit, step_toward(pulses[i], {graph, slopes[i]}, {graph, bends[i]}, unlimited));
    return limit.id;
}

}  // namespace odec::compiler
