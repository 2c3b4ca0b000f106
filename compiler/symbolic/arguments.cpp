#include "compiler/symbolic/arguments.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <unordered_map>

#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/sums.hpp"

namespace odec::compiler {
namespace {

// While its base is resolved, a power up to this changes no more than a resolved exponential does.
constexpr double max_mild_exponent = 3;
// From this degree on, a polynomial can have plateaus.
constexpr int steep_degree = 8;
constexpr int max_degree = 1 << 20;
constexpr int max_factor_depth = 5;

bool is_mended(const Graph& graph, const Node& node) {
    return node.op == Op::Select && graph[node.operand[0]].op == Op::NearZero;
}

class Finder {
public:
    explicit Finder(Graph& graph) : graph_(graph) {}

    void visit(NodeId id) {
        operation_ = id;
        const Node node = graph_[id];
        if (node.op == Op::Div) return add_distance({graph_, node.operand[1]});
        if (node.op == Op::Pow) return visit_power({graph_, node.operand[0]}, {graph_, node.operand[1]});
        const auto is = [&](Trait trait) { return has_trait(node.op, trait); };
        if (node.op == Op::Native || is(Trait::Switching)) are_complete_ = false;
        // A family of functions takes its order first.
        const Expr first(graph_, node.operand[0]);
        const Expr u(graph_, node.operand[node.arity - 1]);
        if (is(Trait::Exponential)) add_phase(u);
        // Less than half a period.
        if (is(Trait::Oscillating)) add(phases_, (u * (4.0 / 3)).id, Kind::Angle);
        if (is(Trait::Sigmoid)) add_phase(2 * u);
        if (is(Trait::Gaussian)) add_phase(u * (1.5 + size_of(u)));
        if (is(Trait::SingularAtZero)) add_distance(u);
        if (is(Trait::SingularAtOne)) add_distance(1 - u);
        if (is(Trait::SingularAtMinusOne)) add_distance(1 + u);
        if (is(Trait::SingularAtI)) add_distance(1 + u * u);
        if (is(Trait::SingularAtRightAngles)) add_distance(apply(Op::Cos, u));
        if (is(Trait::SingularAtOrigin)) add_distance(first * first + u * u);
    }

    /// Its cube root changes as a distance may when the product changes as a resolved exponential may.
    void visit_steep_product(NodeId id) {
        operation_ = id;
        const Expr product(graph_, id);
        add(distances_, apply(Op::RoughPow, product, product.number(1.0 / 3)).id);
    }

    /// A power of an exponential is a steeper exponential.
    void visit_power_of(NodeId id, NodeId base, int power) {
        operation_ = id;
        const Node node = graph_[base];
        if (node.arity == 1 && has_trait(node.op, Trait::Exponential)) add_phase(power * Expr(graph_, node.operand[0]));
    }

    /// The divisor of a mended 0/0 may pass zero. Any other zero of it is a pole of the quotient as a whole.
    void visit_mended(NodeId id) {
        operation_ = graph_[id].operand[2];
        const Node quotient = graph_[operation_];
        if (quotient.op != Op::Div) return;
        const auto may_turn = [&](NodeId term) {
            const Node node = graph_[term];
            if (node.op == Op::Mul) return graph_.varies(node.operand[0]) && graph_.varies(node.operand[1]);
            return graph_.varies(term) && has_trait(node.op, Trait::Oscillating);
        };
        const Subgraph divisor =
            graph_.subgraph({&quotient.operand[1], 1}, [&](NodeId term) { return !graph_.varies(term); });
        if (std::ranges::any_of(divisor.nodes, may_turn)) add(distances_, id);
        // The radius is 0 for parameters with which the two sides do not vanish together.
        const NodeId radius = graph_[graph_[id].operand[0]].operand[1];
        add(distances_, graph_.make(Op::Select, radius, Graph::one, quotient.operand[1]));
    }

    Arguments finish(std::span<const NodeId> rates) && {
        Arguments found{std::move(phases_.values), 0, std::move(phases_.uses), {}, are_complete_};
        if (!looped_.empty()) gather_looped(rates, found);
        found.phases = found.values.size();
        found.values.insert(found.values.end(), distances_.values.begin(), distances_.values.end());
        for (const Arguments::Use& use : distances_.uses)
            found.uses.push_back({use.operation, use.value + static_cast<std::uint32_t>(found.phases)});
        std::ranges::sort(found.uses, {}, &Arguments::Use::operation);
        return found;
    }

private:
    using Kind = Arguments::Looped::Kind;

    struct List {
        Nodes values;
        std::vector<Arguments::Use> uses;
        std::unordered_map<NodeId, std::uint32_t> places;
    };

    void gather_looped(std::span<const NodeId> rates, Arguments& found) {
        for (const auto& [operation, argument] : looped_)
            found.uses.push_back({operation, static_cast<std::uint32_t>(found.values.size())});
        found.values.push_back(Graph::zero);
        for (const NodeId total : totals_in(graph_, rates)) {
            for (const NodeId id : loop_of(graph_, graph_[total].operand[0]).nodes) {
                const auto [first, end] = looped_.equal_range(id);
                for (auto entry = first; entry != end; ++entry)
                    found.looped.push_back({total, entry->second.value, entry->second.kind});
            }
        }
    }

    void add(List& list, NodeId value, Kind kind = Kind::Distance) {
        if (!graph_.varies(value)) return;
        if (graph_.is_in_loop(value)) {
            looped_.emplace(operation_, Arguments::Looped{no_node, value, kind});
            return;
        }
        const auto [entry, is_new] = list.places.try_emplace(value, list.values.size());
        if (is_new) list.values.push_back(value);
        list.uses.push_back({operation_, entry->second});
    }

    void add_phase(Expr value) { add(phases_, value.id, Kind::Exponent); }

    /// A product vanishes only where a factor does, and factors are cheaper to evaluate, and often shared.
    void add_distance(Expr value, int depth = 0) {
        if (!graph_.varies(value.id)) return;
        const Node node = graph_[value.id];
        const auto factor = [&](std::size_t i) { add_distance({graph_, node.operand[i]}, depth + 1); };
        switch (depth < max_factor_depth ? node.op : Op::Variable) {
            case Op::Exp:
            case Op::Cosh: return add_phase({graph_, node.operand[0]});
            case Op::Mul:
                if (node.operand[1] != node.operand[0]) factor(1);
                [[fallthrough]];
            case Op::Neg:
            case Op::Abs:
            case Op::Sqrt:
            case Op::Pow: return factor(0);
            case Op::Select:
                // A choice that no mode holds can hide a change of sign, as in a mirror image.
                if (!graph_.varies(node.operand[0]) || is_mended(graph_, node)) break;
                factor(1);
                return factor(2);
            default: break;
        }
        add(distances_, value.id);
    }

    void visit_power(Expr base, Expr exponent) {
        add_distance(base);
        const auto fixed = graph_.value_of(exponent.id);
        if (!fixed || std::abs(*fixed) > max_mild_exponent) add_phase(exponent * apply(Op::Log, size_of(base)));
    }

    Graph& graph_;
    NodeId operation_ = no_node;
    List phases_, distances_;
    std::multimap<NodeId, Arguments::Looped> looped_;  // By operation.
    bool are_complete_ = true;
};

enum class Need : std::uint8_t { None, OperandsOnly, Whole };

/// The series that stands in near a mended 0/0 is resolved by construction, so it is left out.
std::vector<Need> needs_of(const Graph& graph, const Subgraph& part) {
    std::vector<Need> needs(part.nodes.size());
    for (const std::uint32_t root : part.roots) needs[root] = Need::Whole;
    for (std::size_t at = needs.size(); at-- > 0;) {
        const auto& operands = part.operands[at];
        if (needs[at] == Need::None || operands[0] == no_node) continue;
        const Node node = graph[part.nodes[at]];
        if (is_mended(graph, node)) {
            const bool is_quotient = graph[node.operand[2]].op == Op::Div;
            needs[operands[2]] = std::max(needs[operands[2]], is_quotient ? Need::OperandsOnly : Need::Whole);
            continue;
        }
        for (std::size_t i = 0; i < node.arity; ++i) needs[operands[i]] = Need::Whole;
    }
    return needs;
}

}  // namespace

Arguments find_arguments(Graph& graph, std::span<const NodeId> rates, std::span<const int> state_degrees) {
    const Subgraph part = graph.subgraph(rates, [&](NodeId id) { return !graph.varies(id); });
    const std::vector<Need> needs = needs_of(graph, part);
    // As polynomials in the variables and in the results of other functions.
    std::vector<int> degrees(part.nodes.size());
    // The graph writes a whole power as products. Each value is its base to the power of its degree over the base's.
    std::vector<std::uint32_t> bases(part.nodes.size());
    Finder finder(graph);
    for (std::size_t at = 0; at < degrees.size(); ++at) {
        const NodeId id = part.nodes[at];
        const Node node = graph[id];
        degrees[at] = graph.varies(id) ? 1 : 0;
        if (node.op == Op::Variable && node.space == Space::State && node.index < state_degrees.size())
            degrees[at] = state_degrees[node.index];
        bases[at] = static_cast<std::uint32_t>(at);
        if (needs[at] != Need::Whole || part.operands[at][0] == no_node) continue;
        const auto degree = [&](std::size_t i) { return i < node.arity ? degrees[part.operands[at][i]] : 0; };
        if (is_mended(graph, node)) {
            finder.visit_mended(id);
        } else if (node.op == Op::Mul) {
            degrees[at] = std::min(degree(0) + degree(1), max_degree);
            // A mild factor on a product that is watched already adds nothing.
            const int larger = std::max(degree(0), degree(1));
            if (degrees[at] / steep_degree > larger / steep_degree) finder.visit_steep_product(id);
            if (bases[part.operands[at][0]] != bases[part.operands[at][1]]) continue;
            bases[at] = bases[part.operands[at][0]];
            finder.visit_power_of(id, part.nodes[bases[at]], degrees[at]);
        } else {
            if (has_trait(node.op, Trait::Rational | Trait::OfSums) || node.op == Op::Select)
                degrees[at] = std::max({degree(0), degree(1), degree(2)});
            finder.visit(id);
        }
    }
    Arguments found = std::move(finder).finish(rates);
    for (const std::uint32_t root : part.roots) found.degree = std::max(found.degree, degrees[root]);
    return found;
}

}  // namespace odec::compiler
