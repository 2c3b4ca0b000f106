#include "compiler/symbolic/taylor.hpp"

#include <algorithm>

#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/derivatives.hpp"
#include "compiler/symbolic/regroup.hpp"

namespace odec::compiler {

bool TaylorRules::exist_for(Graph& graph, std::span<const NodeId> rates) {
    return std::ranges::none_of(graph.subgraph(rates).nodes, [&](NodeId id) {
        const bool is_stepwise = graph.calls(id, Native::Role::OfPiece) && !graph.varies(id);
        return !graph.is_invariant(id) && has_trait(graph[id].op, Trait::Special) && !is_stepwise;
    });
}

TaylorRules::TaylorRules(Graph& graph, std::span<const NodeId> rates)
    : graph_(graph), rates_(pull_out_factors(graph, rates)) {
    for (const NodeId rate : rates_) {
        if (moves(rate)) term_of(rate);
    }
    // A rule may call for further terms.
    for (std::size_t done = 0; done < rules_.size();) {
        Rule rule = rule_for(rules_[done].node);
        rules_[done++] = std::move(rule);
    }
    values_ = rates_;
    if (!saves_much(graph, rates, rates_)) start_as_written(rates);
}

/// Coefficient 0 is then f as the user wrote it, so an exact equilibrium has no other coefficient.
void TaylorRules::start_as_written(std::span<const NodeId> rates) {
    values_.assign(rates.begin(), rates.end());
    const Nodes terms = graph_.subgraph(rates, [&](NodeId id) { return graph_.is_invariant(id); }).nodes;
    const Nodes regrouped = pull_out_factors(graph_, terms);
    std::map<NodeId, NodeId> written;
    for (std::size_t i = 0; i < terms.size(); ++i) written.try_emplace(regrouped[i], terms[i]);

    Nodes starts;
    const auto each_start = [&](auto visit) {
        for (Rule& rule : rules_) {
            visit(rule.scale);
            visit(rule.condition);
            for (Part& part : rule.parts) visit(part.weight);
        }
    };
    each_start([&](NodeId id) { starts.push_back(id); });
    const auto is_known = [&](NodeId id) { return graph_.is_invariant(id) || written.contains(id); };
    starts = graph_.rewrite(graph_.subgraph(starts, is_known), [&](NodeId id, const auto&) {
        return graph_.is_invariant(id) || !written.contains(id) ? no_node : written.at(id);
    });
    std::size_t next = 0;
    each_start([&](NodeId& id) { id = starts[next++]; });
}

/// Whether a node has any coefficient but the first.
bool TaylorRules::moves(NodeId id) {
    for (auto next = static_cast<NodeId>(moves_.size()); next <= id; ++next) {
        const Node node = graph_[next];
        // The graph still holds the states that a pass has taken out of the model, though nothing reads them.
        const bool has_rate = node.index < rates_.size() && rates_[node.index] != Graph::zero;
        const bool is_source =
            node.op == Op::Variable && (node.space == Space::State ? has_rate : node.space == Space::Clock);
        moves_.push_back(is_source ||
                         (!has_trait(node.op, Trait::Stepwise) &&
                          std::ranges::any_of(node.operands(), [&](NodeId o) -> bool { return moves_[o]; })));
    }
    return moves_[id];
}

std::size_t TaylorRules::term_of(NodeId id) {
    const auto [entry, is_new] = terms_.try_emplace(id, rules_.size());
    if (is_new) rules_.push_back({id, {}});
    return entry->second;
}

void TaylorRules::add_operand(Rule& rule, Expr weight, Expr operand) {
    if (moves(operand.id)) rule.parts.push_back({weight.id, term_of(operand.id), false});
}

void TaylorRules::add_product(Rule& rule, Expr weight, Expr left, Expr right, bool is_weighted) {
    if (!moves(left.id) || !moves(right.id)) return;
    const Product product{{term_of(left.id), is_weighted}, {term_of(right.id), false}};
    const auto [entry, is_new] =
        product_numbers_.try_emplace(std::minmax(product.first, product.second), products_.size());
    if (is_new) products_.push_back(product);
    rule.parts.push_back({weight.id, entry->second, true});
}

/// u′ = w a′ gives k u[k] = Σ j a[j] w[k − j]. If w = c/d, then d u′ = c a′ needs no series for the quotient.
void TaylorRules::add_chain_rule(Rule& rule, std::size_t which) {
    const Node node = graph_[rule.node];
    const Expr u(graph_, rule.node);
    const Expr a(graph_, node.operand[which]);
    if (!moves(a.id)) return;
    const bool is_base = node.op == Op::Pow && which == 0;
    const Expr w = is_base ? Expr(graph_, node.operand[1]) * (u / a) : Expr(graph_, partial(graph_, u.id, which));
    const Node shape = graph_[w.id];
    if (node.arity == 1 && shape.op == Op::Div && !moves(shape.operand[0])) {
        const Expr d(graph_, shape.operand[1]);
        rule.scale = (1 / d).id;
        add_product(rule, u.number(-1), u, d, true);
        return add_operand(rule, {graph_, shape.operand[0]}, a);
    }
    add_product(rule, u.number(1), a, w, true);
    add_operand(rule, w, a);
}

TaylorRules::Rule TaylorRules::rule_for(NodeId id) {
    const Node node = graph_[id];
    const Expr u(graph_, id);
    const std::size_t first = graph_.is_swapped(id) ? 1 : 0;
    const Expr a(graph_, node.operand[first]);
    const Expr b(graph_, node.operand[1 - first]);
    const Expr one = u.number(1);
    Rule rule{id, {}};
    if (node.op == Op::Mul) {
        add_product(rule, one, a, b, false);
        add_operand(rule, a.id == b.id ? a + a : b, a);
        if (a.id != b.id) add_operand(rule, a, b);
    } else if (node.op == Op::Div) {
        rule.scale = (1 / b).id;
        add_product(rule, -one, u, b, false);
        add_operand(rule, one, a);
        add_operand(rule, -u, b);
    } else if (node.op == Op::Sqrt) {
        rule.scale = (0.5 / u).id;
        add_product(rule, -one, u, u, false);
        add_operand(rule, one, a);
    } else if (node.op == Op::Pow && !moves(b.id)) {
        // a u′ = b u a′.
        rule.scale = (1 / a).id;
        add_product(rule, -one, a, u, false);
        add_product(rule, b + 1, a, u, true);
        add_operand(rule, b * u, a);
    } else if (node.op == Op::Select) {
        // The series at a removable singularity serves the value only: its own products would cost more than it saves.
        const bool passes_singularity = graph_[a.id].op == Op::NearZero && moves(graph_[a.id].operand[0]);
        rule.condition = passes_singularity ? Graph::zero : a.id;
        if (moves(b.id) && !passes_singularity) term_of(b.id);
        if (moves(node.operand[2])) term_of(node.operand[2]);
    } else {
        for (std::size_t which = 0; which < node.arity; ++which) add_chain_rule(rule, which);
    }
    return rule;
}

Nodes TaylorRules::coefficients(const Order& order) const {
    Nodes result(rules_.size(), no_node);
    const auto of = [&](NodeId id) { return terms_.contains(id) ? result[terms_.at(id)] : Graph::zero; };
    for (const auto& [id, term] : terms_) {
        const Node node = graph_[id];
        if (node.op == Op::Variable) {
            result[term] = node.space == Space::State ? order.states[node.index] : order.time.id;
        } else if (node.op == Op::Select) {
            result[term] = graph_.make(Op::Select, order.at_start(rules_[term].condition), of(node.operand[1]),
                                       of(node.operand[2]));
        } else {
            Expr sum(graph_, Graph::zero);
            for (const Part& part : rules_[term].parts) {
                Expr weight(graph_, order.at_start(part.weight));
                if (part.is_sum && products_[part.index].first.is_weighted) weight = weight * order.inverse;
                sum = mul_add(weight, {graph_, part.is_sum ? order.sums[part.index] : result[part.index]}, sum);
            }
            result[term] = (sum * Expr(graph_, order.at_start(rules_[term].scale))).id;
        }
    }
    return result;
}

Nodes TaylorRules::of_rates(const Nodes& coefficients) const {
    Nodes result;
    for (const NodeId rate : rates_)
        result.push_back(terms_.contains(rate) ? coefficients[terms_.at(rate)] : Graph::zero);
    return result;
}

}  // namespace odec::compiler
