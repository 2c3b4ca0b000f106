#include "compiler/symbolic/local_series.hpp"

#include <algorithm>
#include <limits>

#include "compiler/symbolic/derivatives.hpp"

namespace odec::compiler {
namespace {

constexpr std::size_t max_order = 4;
constexpr std::size_t max_scratch_nodes = 20'000;

struct Length {
    std::size_t terms;
    double last_share;  ///< Of the first term, that the last two may reach. The terms left out are far smaller.
};
// The long series gives way only where the quotient as written keeps ten digits of its third derivative.
// Coefficients that vary are computed in every call of f, so they are fewer.
constexpr Length long_series{10, 1e-13};
constexpr Length short_series{5, 1e-9};

// A gate that is shut at the centre leaves no trace in the series, so no argument may move far enough to open it.
constexpr double max_argument_change = 8;

}  // namespace

SeriesExpander::SeriesExpander(Graph& graph, const Subgraph& part, const Sample& sample, NodeId centre)
    : graph_(graph), images_(part.nodes.size(), no_node), centre_(centre), centre_value_(sample.values[sample.z]) {
    for (std::uint32_t at = 0; at < images_.size(); ++at) {
        const Node node = graph[part.nodes[at]];
        if (at == sample.z) {
            images_[at] = scratch_.state(0);
        } else if (const auto number = graph.value_of(part.nodes[at])) {
            images_[at] = scratch_.constant(*number);
        } else if (!sample.follows[at]) {
            images_[at] = scratch_.parameter(parameters_.size());
            parameters_.emplace_back(part.nodes[at], sample.values[at]);
        } else if (node.op != Op::Native && has_trait(node.op, Trait::Rational | Trait::Elementary | Trait::Special)) {
            std::array operands{no_node, no_node, no_node};
            for (std::size_t i = 0; i < node.arity; ++i) operands[i] = images_[part.operands[at][i]];
            if (std::ranges::count(std::span(operands).first(node.arity), no_node) > 0) continue;
            images_[at] = scratch_.make(node.op, operands[0], operands[1], operands[2]);
        }
    }
}

Estimate SeriesExpander::value_of(NodeId id) {
    for (auto next = static_cast<NodeId>(values_.size()); next <= id; ++next) {
        const Node node = scratch_[next];
        std::array<Estimate, 3> operands;
        for (std::size_t i = 0; i < node.arity; ++i) operands[i] = values_[node.operand[i]];
        if (const auto number = scratch_.value_of(next)) {
            values_.push_back(Estimate::of(*number));
        } else if (node.op == Op::Variable) {
            values_.push_back(node.space == Space::State ? centre_value_ : parameters_[node.index].second);
        } else {
            values_.push_back(estimate(node.op, operands));
        }
    }
    return values_[id];
}

NodeId SeriesExpander::derivative(NodeId id) {
    return directional_derivative(scratch_, std::array{id}, [](Space space, std::size_t) {
        return space == Space::State ? Graph::one : Graph::zero;
    })[0];
}

std::vector<Expr> SeriesExpander::at_centre(const Nodes& expressions) {
    const Subgraph part = scratch_.subgraph(expressions);
    Nodes copies(part.nodes.size());
    for (std::size_t at = 0; at < copies.size(); ++at) {
        const Node node = scratch_[part.nodes[at]];
        const auto operand = [&](std::size_t i) { return i < node.arity ? copies[part.operands[at][i]] : no_node; };
        if (const auto number = scratch_.value_of(part.nodes[at])) {
            copies[at] = graph_.constant(*number);
        } else if (node.op == Op::Variable) {
            copies[at] = node.space == Space::State ? centre_ : parameters_[node.index].first;
        } else {
            copies[at] = graph_.make(node.op, operand(0), operand(1), operand(2));
            const Node made = graph_[copies[at]];
            if (made.op == Op::Sub && made.operand[0] == made.operand[1]) copies[at] = Graph::zero;
        }
    }
    std::vector<Expr> result;
    result.reserve(part.roots.size());
    for (const std::uint32_t root : part.roots) result.emplace_back(graph_, copies[root]);
    return result;
}

std::optional<LocalSeries> SeriesExpander::about_zero(std::uint32_t at) {
    if (images_[at] == no_node) return std::nullopt;
    Nodes derivatives{images_[at]};
    while (value_of(derivatives.back()).is_zero()) {
        if (derivatives.size() > max_order) return std::nullopt;
        derivatives.push_back(derivative(derivatives.back()));
    }
    const std::size_t order = derivatives.size() - 1;
    if (order == 0) return std::nullopt;

    bool varies = !graph_.is_invariant(centre_);
    Nodes slopes;
    for (const NodeId id : scratch_.subgraph(std::array{images_[at]}).nodes) {
        const Node node = scratch_[id];
        if (node.op == Op::Variable && node.space == Space::Parameter)
            varies = varies || !graph_.is_invariant(parameters_[node.index].first);
        if (has_trait(node.op, Trait::Rational | Trait::LimitedDomain)) continue;
        for (const NodeId argument : node.operands()) slopes.push_back(derivative(argument));
    }
    const Length length = varies ? short_series : long_series;
    while (derivatives.size() < order + length.terms && derivatives.back() != Graph::zero) {
        if (scratch_.size() > max_scratch_nodes) return std::nullopt;
        derivatives.push_back(derivative(derivatives.back()));
    }
    if (!std::ranges::all_of(derivatives, [&](NodeId id) { return value_of(id).is_finite(); })) return std::nullopt;

    LocalSeries series;
    double factorial = 1;
    std::size_t k = 0;
    for (const Expr value : at_centre(derivatives)) {
        (k < order ? series.dropped : series.coefficients).push_back(value / factorial);
        factorial *= static_cast<double>(++k);
    }
    if (derivatives.back() == Graph::zero) return series;

    const Expr first = series.coefficients[0] + std::numeric_limits<double>::min();
    for (k = length.terms - 1; k > 0 && series.bounds.size() < 2; --k) {
        if (value_of(derivatives[order + k]).is_zero()) continue;
        series.bounds.push_back({series.coefficients[k] / first / length.last_share, k});
    }
    // With no second term nothing is known of the reach, so the limit serves at the centre alone.
    if (series.bounds.empty()) series.bounds.push_back({first.number(1e150), 1});
    for (const Expr slope : at_centre(slopes)) series.bounds.push_back({slope / max_argument_change, 1});
    return series;
}

}  // namespace odec::compiler
