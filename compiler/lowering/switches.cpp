#include "compiler/lowering/switches.hpp"

#include <algorithm>
#include <map>

#include "compiler/symbolic/builtins.hpp"

namespace odec::compiler {
namespace {

using Kind = runtime::Switch::Kind;

bool is_kink(Op op) { return op == Op::Abs || op == Op::Min || op == Op::Max; }

bool is_condition(Op op) { return has_trait(op, Trait::Switching); }

bool has_limited_domain(const Graph& graph, NodeId id) {
    const Node node = graph[id];
    return (has_trait(node.op, Trait::LimitedDomain) || node.op == Op::Native || node.op == Op::Cbrt ||
            node.op == Op::Hypot) &&
           (graph.varies(node.operand[0]) || (node.op != Op::Pow && graph.varies(id)));
}

/// A nonnegative state may dip below zero within a step, which a root or a logarithm must not see.
Nodes clamp_where_limited(Graph& graph, const CheckedModel& model, const Nodes& rates) {
    if (std::ranges::none_of(model.states, &State::nonnegative)) return rates;
    const Subgraph part = graph.subgraph(rates);
    Nodes limited;
    std::ranges::copy_if(part.nodes, std::back_inserter(limited),
                         [&](NodeId id) { return has_limited_domain(graph, id); });
    const Nodes clamped = graph.substitute(limited, [&](Space space, std::size_t index) {
        const bool clamps = space == Space::State && model.states[index].nonnegative;
        return clamps ? graph.make(Op::Max, graph.state(index), Graph::zero) : no_node;
    });
    return graph.rewrite(part, [&](NodeId id, const auto&) {
        const auto found = std::ranges::lower_bound(limited, id);
        return found != limited.end() && *found == id ? clamped[found - limited.begin()] : no_node;
    });
}

class Exposer {
public:
    explicit Exposer(Graph& graph) : graph_(graph) {}

    Nodes expose_rates(const Nodes& rates) {
        const Subgraph part = graph_.subgraph(rates, [&](NodeId id) { return !graph_.varies(id); });
        const auto count = [&](auto test) { return static_cast<std::size_t>(std::ranges::count_if(part.nodes, test)); };
        result.has_branch_points = count([&](NodeId id) { return has_limited_domain(graph_, id); }) > 0;
        if (count([&](NodeId id) { return is_condition(graph_[id].op) && graph_.varies(id); }) == 0) return rates;
        const auto is_state_kink = [&](NodeId id) {
            return is_kink(graph_[id].op) && graph_.depends_on(id, Space::State);
        };
        const bool watches_kinks = count(is_state_kink) <= max_watched_kinks;
        result.has_branch_points = result.has_branch_points || !watches_kinks;

        const std::vector<Use> uses = survey(part);
        std::size_t at = 0;
        return graph_.rewrite(part, [&](NodeId id, const std::array<NodeId, 3>& operands) {
            const Use use = uses[at++];
            if (!graph_.varies(id) || graph_[id].op == Op::Equal || (!watches_kinks && is_state_kink(id)))
                return no_node;
            // The clamp of a nonnegative state is watched by its pin.
            if (use.guards != 0 && graph_[id].op == Op::Max && operands[1] == Graph::zero && is_pinned(operands[0]))
                return no_node;
            state_ = use.state;
            const NodeId frozen = freeze(graph_[id].op, operands);
            const Reads moving = reads(Space::State) | reads(Space::Clock);
            return (use.guards & graph_[id].reads & moving) != 0 ? no_node : frozen;
        });
    }

    Nodes expose_triggers(const Nodes& conditions) {
        state_.reset();
        const Subgraph part = graph_.subgraph(conditions, [&](NodeId id) { return !graph_.varies(id); });
        return graph_.rewrite(part, [&](NodeId id, const std::array<NodeId, 3>& operands) {
            return graph_.varies(id) && !is_kink(graph_[id].op) ? freeze(graph_[id].op, operands) : no_node;
        });
    }

    /// A pinned state rests at zero until its rate turns positive.
    NodeId pin(std::size_t state, Expr rate, bool is_watched) {
        const Expr x(graph_, graph_.state(state));
        if (!is_watched) {
            result.has_branch_points = true;
            return select(apply(Op::And, x <= 0, rate < 0), x.number(0), rate).id;
        }
        const Expr mode(graph_, graph_.variable(Space::Mode, result.switches.size()));
        result.switches.push_back({.kind = Kind::Pin, .in_rates = true, .state = state});
        result.functions.push_back(select(mode, -rate, x).id);
        return select(mode, x.number(0), rate).id;
    }

    Switched result;
    std::vector<bool> nonnegative;

private:
    struct Use {
        /// What the functions of limited domain read, of those that this node feeds or selects. A condition on the
        /// same is what keeps them defined, so it must go on being evaluated.
        Reads guards = 0;
        std::size_t state = 0;
    };

    [[nodiscard]] bool is_pinned(NodeId id) const {
        const Node node = graph_[id];
        return node.op == Op::Variable && node.space == Space::State && nonnegative[node.index];
    }

    [[nodiscard]] std::vector<Use> survey(const Subgraph& part) const {
        std::vector<Reads> limited(part.nodes.size());
        for (std::size_t at = 0; at < limited.size(); ++at) {
            if (has_limited_domain(graph_, part.nodes[at])) limited[at] = graph_[part.nodes[at]].reads;
            for (const std::uint32_t operand : part.operands[at])
                limited[at] |= operand != no_node ? limited[operand] : 0;
        }
        std::vector<Use> uses(part.nodes.size());
        for (std::size_t i = part.roots.size(); i-- > 0;) uses[part.roots[i]].state = i;
        for (std::size_t at = uses.size(); at-- > 0;) {
            const auto& operands = part.operands[at];
            if (operands[0] == no_node) continue;
            const Reads passed =
                uses[at].guards | (has_limited_domain(graph_, part.nodes[at]) ? graph_[part.nodes[at]].reads : 0);
            for (const std::uint32_t operand : operands) {
                if (operand != no_node)
                    uses[operand] = {static_cast<Reads>(uses[operand].guards | passed), uses[at].state};
            }
            if (graph_[part.nodes[at]].op == Op::Select)
                uses[operands[0]].guards |= limited[operands[1]] | limited[operands[2]];
        }
        return uses;
    }

    Expr mode(Kind kind, Expr g, bool jumps) {
        const auto [entry, is_new] = known_.try_emplace({kind, g.id}, result.switches.size());
        if (is_new) {
            result.switches.push_back({.kind = kind});
            result.functions.push_back(g.id);
        }
        runtime::Switch& about = result.switches[entry->second];
        if (state_) {
            about.in_rates = true;
            about.can_slide = about.can_slide || (jumps && graph_.depends_on(g.id, Space::State));
            about.state = *state_;
        }
        return {graph_, graph_.variable(Space::Mode, entry->second)};
    }

    NodeId freeze(Op op, const std::array<NodeId, 3>& operands) {
        if (!is_condition(op)) return no_node;
        const Expr a(graph_, operands[0]);
        const Expr b(graph_, operands[1]);
        // A condition on modes alone changes only when they do.
        if (!graph_.varies(a.id) && (builtin(op).arity == 1 || !graph_.varies(b.id))) return no_node;
        switch (op) {
            case Op::Less: return mode(Kind::Positive, b - a, true).id;
            case Op::LessEqual: return mode(Kind::NonNegative, b - a, true).id;
            case Op::Equal: return mode(Kind::Zero, a - b, true).id;
            case Op::Heav: return mode(Kind::NonNegative, a, true).id;
            case Op::Abs: return select(mode(Kind::NonNegative, a, false), a, -a).id;
            case Op::Min: return select(mode(Kind::NonNegative, b - a, false), a, b).id;
            case Op::Max: return select(mode(Kind::NonNegative, a - b, false), a, b).id;
            case Op::Floor: return mode(Kind::Floor, a, true).id;
            case Op::Ceil: return (-mode(Kind::Floor, -a, true)).id;
            case Op::Mod: return (a - b * mode(Kind::Floor, a / b, true)).id;
            default: break;
        }
        const Expr above = mode(Kind::Positive, a, true);
        return (above - mode(Kind::Positive, -a, true)).id;
    }

    Graph& graph_;
    std::map<std::pair<Kind, NodeId>, std::size_t> known_;
    std::optional<std::size_t> state_;  // Whose rate is being read, if any.
};

}  // namespace

Switched expose_switches(Graph& graph, const CheckedModel& model, Nodes rates) {
    Exposer exposer(graph);
    for (const State& state : model.states) exposer.nonnegative.push_back(state.nonnegative);
    rates = exposer.expose_rates(clamp_where_limited(graph, model, rates));
    const bool watches_pins =
        static_cast<std::size_t>(std::ranges::count(exposer.nonnegative, true)) <= max_watched_kinks;
    for (std::size_t i = 0; i < rates.size(); ++i) {
        if (model.states[i].nonnegative) rates[i] = exposer.pin(i, {graph, rates[i]}, watches_pins);
    }
    Nodes conditions;
    for (const Event& event : model.events) conditions.push_back(event.condition);
    exposer.result.triggers = exposer.expose_triggers(conditions);
    exposer.result.rates = std::move(rates);
    return std::move(exposer.result);
}

}  // namespace odec::compiler
