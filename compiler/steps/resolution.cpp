#include "compiler/steps/resolution.hpp"

#include <limits>
#include <map>
#include <set>

#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/pair_angles.hpp"
#include "compiler/symbolic/sums.hpp"

namespace odec::compiler {

namespace resolution = runtime::resolution;

namespace {

using Samples = std::array<Nodes, resolution::samples>;

Samples sample(const Dynamics& d, const Nodes& values, Expr t, Expr h, const Samples& points) {
    Samples samples;
    for (int j = 0; j < resolution::samples; ++j) samples[j] = d.at(values, t + h * resolution::place(j), points[j]);
    return samples;
}

std::pair<Expr, Expr> range_of(const Dynamics& d, const Samples& samples, std::size_t k) {
    Expr low(d.graph, samples[0][k]);
    Expr high = low;
    for (int j = 1; j < resolution::samples; ++j) {
        low = apply(Op::Min, low, {d.graph, samples[j][k]});
        high = apply(Op::Max, high, {d.graph, samples[j][k]});
    }
    return {low, high};
}

/// Whether an exponent stays so far from 0 that its function has reached a limit, even between the samples.
Expr is_saturated(const Dynamics& d, const Samples& samples, std::size_t k) {
    constexpr double least_distance = 100;
    const auto [low, high] = range_of(d, samples, k);
    return high - low + least_distance < apply(Op::Max, low, -high);
}

/// By how much value k changes more than it may.
Expr excess(const Dynamics& d, const Samples& samples, std::size_t k, bool is_distance) {
    const auto [low, high] = range_of(d, samples, k);
    return high - low -
           (is_distance ? resolution::max_distance_change * apply(Op::Max, low, -high)
                        : d.number(resolution::max_phase_change));
}

Expr is_finite(Expr value) { return size_of(value) < std::numeric_limits<double>::infinity(); }

/// The most that a − b changes between two samples, for any a and b of the two lists. What is not finite counts as 0.
Expr largest_change_of_pairs(const Dynamics& d, std::array<Samples, 2> lists) {
    for (Samples& list : lists) {
        for (Nodes& values : list) {
            for (NodeId& value : values) value = select(is_finite({d.graph, value}), {d.graph, value}, d.number(0)).id;
        }
    }
    Expr largest = d.number(0);
    for (int later = 1; later < resolution::samples; ++later) {
        for (int earlier = 0; earlier < later; ++earlier) {
            const Nodes a = d.plus(lists[0][later], -1, lists[0][earlier]);
            const Nodes b = d.plus(lists[1][later], -1, lists[1][earlier]);
            const Expr rise = d.reduce(Op::Max, a) - d.reduce(Op::Min, b);
            const Expr fall = d.reduce(Op::Max, b) - d.reduce(Op::Min, a);
            largest = apply(Op::Max, largest, apply(Op::Max, rise, fall));
        }
    }
    return largest;
}

struct Family {
    Bounds bounds;
    Nodes of_sums;
};

/// Takes the angles of pairs out of `looped`, and gives them by their shared part. A family covers the pairs that its
/// sums leave out too, which errs on the safe side.
std::map<NodeId, Family> take_pair_angles(Graph& graph, std::vector<Arguments::Looped>& looped) {
    Nodes values;
    for (const Arguments::Looped& argument : looped) {
        if (argument.kind == Arguments::Looped::Kind::Angle) values.push_back(argument.value);
    }
    const auto angles = find_pair_angles(graph, values);
    std::map<NodeId, Family> families;
    std::erase_if(looped, [&](const Arguments::Looped& argument) {
        const auto found = angles.find(argument.value);
        if (argument.kind != Arguments::Looped::Kind::Angle || found == angles.end()) return false;
        Family& family = families[found->second.of_term];
        family.bounds = family.bounds.hull(bounds_of(graph, argument.total));
        family.of_sums.push_back(found->second.of_sum);
        return true;
    });
    return families;
}

}  // namespace

Blueprint argument_values(const Dynamics& d, const Arguments& arguments) {
    const runtime::ArgumentsLayout layout(d.size, arguments.phases, arguments.values.size() - arguments.phases);
    Blueprint blueprint{.has_looped_phase = !arguments.looped.empty()};
    blueprint.store(layout.phases, std::span(arguments.values).first(arguments.phases));
    blueprint.store(layout.distances, std::span(arguments.values).subspan(arguments.phases));
    return blueprint;
}

Expr excess_over_step(const Dynamics& d, const Arguments& arguments, Expr t, Expr h,
                      const std::array<Nodes, resolution::samples>& points) {
    const Samples samples = sample(d, arguments.values, t, h, points);
    Nodes all;
    for (const Nodes& values : samples) all.insert(all.end(), values.begin(), values.end());
    Expr worst = d.number(0);
    for (std::size_t k = 0; k < arguments.values.size(); ++k)
        worst = apply(Op::Max, worst, excess(d, samples, k, k >= arguments.phases));
    return worst + d.poison(std::move(all));
}

Expr is_resolved_or_saturated(const Dynamics& d, const Arguments& arguments, Expr t, Expr h, const Samples& points) {
    const Samples samples = sample(d, arguments.values, t, h, points);
    Nodes are_spared(arguments.values.size(), Graph::zero);
    for (std::size_t k = 0; k < arguments.phases; ++k) are_spared[k] = is_saturated(d, samples, k).id;
    for (const auto [operation, k] : arguments.uses) {
        const Op op = d.graph[operation].op;
        if (has_trait(op, Trait::Sigmoid | Trait::Gaussian)) continue;
        const bool decays = op == Op::Exp || op == Op::Expm1;
        are_spared[k] =
            decays ? d.graph.make(Op::And, are_spared[k], (Expr(d.graph, samples[0][k]) < 0).id) : Graph::zero;
    }
    Nodes verdicts{Graph::one};
    for (std::size_t k = 0; k < are_spared.size(); ++k) {
        Nodes own;
        for (const Nodes& values : samples) own.push_back(values[k]);
        const Expr is_resolved = excess(d, samples, k, k >= arguments.phases) + d.poison(std::move(own)) <= 0;
        verdicts.push_back(d.graph.make(Op::Or, are_spared[k], is_resolved.id));
    }
    return d.reduce(Op::And, std::move(verdicts));
}

std::optional<Blueprint> loop_excess(const Dynamics& d, const Arguments& arguments) {
    if (arguments.looped.empty()) return std::nullopt;
    Graph& graph = d.graph;
    const runtime::LoopExcessLayout layout(d.size);
    Samples points;
    for (std::size_t j = 0; j < points.size(); ++j) points[j] = d.inputs(layout.point(j));
    const auto sampled = [&](const Nodes& values) {
        return sample(d, values, d.input(layout.t), d.input(layout.step), points);
    };

    std::set<NodeId> counts;
    std::vector<Arguments::Looped> looped = arguments.looped;
    for (const auto& [of_term, family] : take_pair_angles(graph, looped)) {
        const Expr change =
            largest_change_of_pairs(d, {sampled(values_over(graph, of_term, family.bounds)), sampled(family.of_sums)});
        counts.insert((resolution::max_phase_change < change).id);
    }
    Nodes values;
    for (const Arguments::Looped& argument : looped) values.push_back(argument.value);
    const Samples samples = sampled(values);
    for (std::size_t k = 0; k < values.size(); ++k) {
        Nodes own;
        for (const Nodes& at_point : samples) own.push_back(at_point[k]);
        using Kind = Arguments::Looped::Kind;
        const Kind kind = looped[k].kind;
        Expr is_resolved = excess(d, samples, k, kind == Kind::Distance) + d.poison(own) <= 0;
        // Intervals cannot show that one term among many is idle, as the far tail of a bump is.
        if (kind == Kind::Exponent) is_resolved = apply(Op::Or, is_resolved, is_saturated(d, samples, k));
        // An argument that does not exist at either end belongs to a branch not taken.
        Expr is_wild = apply(Op::And, apply(Op::Not, is_resolved),
                             apply(Op::Or, is_finite({graph, own.front()}), is_finite({graph, own.back()})));
        const Node total = graph[looped[k].total];
        const Node term = graph[total.operand[0]];
        if (term.op == Op::Select && term.operand[2] == Graph::zero && !graph.varies(term.operand[0]))
            is_wild = apply(Op::And, {graph, term.operand[0]}, is_wild);
        counts.insert(graph.make(Op::Total, is_wild.id, total.operand[1], total.operand[2]));
    }
    Blueprint blueprint;
    blueprint.store(layout.excess, d.largest({counts.begin(), counts.end()}));
    return blueprint;
}

}  // namespace odec::compiler
