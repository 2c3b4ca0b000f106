#include "compiler/symbolic/rate_laws.hpp"

#include <algorithm>
#include <limits>

namespace odec::compiler {
namespace {

// Bounds the work for each state, since all may share one large sum.
constexpr int max_visits = 128;
constexpr int max_depth = 6;

/// How an expression behaves as one state nears zero, with every parameter and state taken to be positive.
struct Behaviour {
    double order = 0;  ///< It vanishes as this power of the state.
    bool may_be_positive = true;
    bool may_be_negative = true;
    bool is_linear = false;  ///< A constant times the state.

    Behaviour operator-() const { return {order, may_be_negative, may_be_positive, is_linear}; }
};

Behaviour either(const Behaviour& a, const Behaviour& b) {
    return {std::min(a.order, b.order), a.may_be_positive || b.may_be_positive, a.may_be_negative || b.may_be_negative,
            a.is_linear && b.is_linear};
}

class Reader {
public:
    Reader(const Graph& graph, std::size_t state) : graph_(graph), state_(state) {}

    Behaviour read(NodeId id) {
        const Node node = graph_[id];
        if (const auto value = graph_.value_of(id))
            return {*value == 0 ? std::numeric_limits<double>::max() : 0, *value > 0, *value < 0};
        if (node.op == Op::Variable) {
            const bool is_own = node.space == Space::State && node.index == state_;
            return {is_own ? 1.0 : 0.0, true, false, is_own};
        }
        if (++visits_ > max_visits) return {};
        const auto operand = [&](std::size_t i) { return read(node.operand[i]); };
        switch (node.op) {
            case Op::Neg: return -operand(0);
            case Op::Select: return read_either(node.operand[1], node.operand[2], false);
            case Op::Add:
            case Op::Sub: return read_either(node.operand[0], node.operand[1], node.op == Op::Sub);
            case Op::Mul:
            case Op::Div: return read_product(node);
            case Op::Abs: return {operand(0).order, true, false};
            case Op::Sqrt: return {operand(0).order / 2, true, false};
            case Op::Pow: return {operand(0).order * graph_.value_of(node.operand[1]).value_or(1), true, false};
            case Op::Exp:
            case Op::Heav:
            case Op::Less:
            case Op::LessEqual: return {0, true, false};
            default: return {};
        }
    }

private:
    Behaviour read_either(NodeId first, NodeId second, bool negates_second) {
        const Behaviour a = read(first);
        const Behaviour b = read(second);
        return either(a, negates_second ? -b : b);
    }

    Behaviour read_product(const Node& node) {
        const Behaviour a = read(node.operand[0]);
        const Behaviour b = read(node.operand[1]);
        const bool multiplies = node.op == Op::Mul;
        return {multiplies ? a.order + b.order : a.order - b.order,
                (a.may_be_positive && b.may_be_positive) || (a.may_be_negative && b.may_be_negative),
                (a.may_be_positive && b.may_be_negative) || (a.may_be_negative && b.may_be_positive),
                (a.is_linear && graph_.is_invariant(node.operand[1])) ||
                    (multiplies && b.is_linear && graph_.is_invariant(node.operand[0]))};
    }

    const Graph& graph_;
    std::size_t state_;
    int visits_ = 0;
};

/// The states that are direct terms of a sum, or factors of a product, as `op` says.
void collect_states(const Graph& graph, NodeId id, Op op, std::vector<std::size_t>& states, int depth = 0) {
    const Node node = graph[id];
    if (node.op == Op::Variable && node.space == Space::State) states.push_back(node.index);
    if (depth == max_depth || (node.op != op && node.op != Op::Neg && node.op != Op::Mul)) return;
    // A term counts with a constant coefficient.
    if (node.op != op && node.op == Op::Mul && !graph.is_invariant(node.operand[0]) &&
        !graph.is_invariant(node.operand[1]))
        return;
    for (const NodeId operand : node.operands()) collect_states(graph, operand, op, states, depth + 1);
}

}  // namespace

std::vector<std::size_t> find_populations(const Graph& graph, std::span<const NodeId> rates) {
    std::vector<std::size_t> states;
    for (std::size_t i = 0; i < rates.size(); ++i) {
        const Behaviour rate = Reader(graph, i).read(rates[i]);
        if (rate.order >= 1 && rate.may_be_positive && !rate.is_linear) states.push_back(i);
    }
    return states;
}

Saturations find_saturations(Graph& graph, std::span<const NodeId> rates) {
    Saturations found;
    std::vector<std::size_t> terms;
    std::vector<std::size_t> factors;
    for (const NodeId id : graph.subgraph(rates, [&](NodeId at) { return graph.is_invariant(at); }).nodes) {
        const Node node = graph[id];
        if (node.op != Op::Div || graph[node.operand[1]].op != Op::Add) continue;
        terms.clear();
        factors.clear();
        collect_states(graph, node.operand[0], Op::Mul, factors);
        collect_states(graph, node.operand[1], Op::Add, terms);
        const auto shared = std::ranges::find_first_of(factors, terms);
        if (shared == factors.end()) continue;
        found.states.push_back(*shared);
        found.divisors.push_back(node.operand[1]);
    }
    return found;
}

}  // namespace odec::compiler
