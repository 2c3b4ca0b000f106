#include "compiler/sbml/fast_reactions.hpp"

#include <cmath>

#include "compiler/symbolic/derivatives.hpp"
#include "compiler/symbolic/expr.hpp"

namespace odec::compiler::sbml {
namespace {

/// The symbols lie in one array, so their addresses are in the document's order.
using Combination = std::map<const Symbol*, double>;

void add_multiple(Combination& sum, double factor, const Combination& other) {
    constexpr double rounding = 1e-12;
    for (const auto& [symbol, weight] : other) {
        double& entry = sum[symbol];
        entry += factor * weight;
        if (std::abs(entry) <= rounding * std::abs(factor * weight)) sum.erase(symbol);
    }
}

/// For each fast reaction, its net change of each species. One whose numbers are formulas changes itself too, and so
/// depends on no other.
std::map<const Symbol*, Combination> stoichiometry_of(const Symbols& symbols) {
    std::map<const Symbol*, Combination> columns;
    for (const Symbol& species : symbols.all()) {
        for (const auto [reaction, participant] : species.shares) {
            if (species.role != Symbol::Role::Balanced || !symbols.is_fast(*reaction)) continue;
            const Formula& count = participant->stoichiometry.formula;
            if (count.kind != Formula::Kind::Number) columns[reaction][reaction] = 1;
            if (count.kind == Formula::Kind::Number)
                add_multiple(columns[reaction], participant->is_product ? 1 : -1, {{&species, count.number}});
        }
    }
    return columns;
}

}  // namespace

std::vector<Dependence> find_dependent_fast_reactions(const Symbols& symbols) {
    // Gauss's elimination, with each reduced column kept as a sum of reactions too.
    struct Reduced {
        Combination changes, reactions;
    };
    std::map<const Symbol*, Reduced> by_pivot;
    std::vector<Dependence> dependent;
    for (const auto& [reaction, changes] : stoichiometry_of(symbols)) {
        Reduced rest{changes, {{reaction, 1}}};
        while (!rest.changes.empty() && by_pivot.contains(rest.changes.begin()->first)) {
            const Reduced& pivot = by_pivot.at(rest.changes.begin()->first);
            const double factor = -rest.changes.begin()->second / pivot.changes.begin()->second;
            add_multiple(rest.changes, factor, pivot.changes);
            add_multiple(rest.reactions, factor, pivot.reactions);
        }
        if (!rest.changes.empty()) {
            by_pivot[rest.changes.begin()->first] = rest;
            continue;
        }
        Dependence& found = dependent.emplace_back(Dependence{reaction});
        for (const auto& [other, weight] : rest.reactions) {
            if (other != reaction) found.parts.emplace_back(other, -weight);
        }
    }
    return dependent;
}

bool start_where_it_slows(CheckedModel& model, Start& start, std::size_t extent, bool may_move) {
    Graph& graph = model.graph;
    const auto by_extent = [&](NodeId id) {
        return directional_derivative(graph, Nodes{id}, [&](Space space, std::size_t i) {
            return space == Space::State && i == extent ? Graph::one : Graph::zero;
        })[0];
    };
    const NodeId rate = model.states[extent].rate;
    const NodeId slope = by_extent(rate);
    const auto slows = [&] {
        const std::vector<double> values = start.values(Nodes{rate, slope});
        return values[1] < 0 || (values[0] == 0 && values[1] == 0);
    };
    if (slows() || !may_move) return slows();

    // It is a formula, so that it serves whatever amounts are set. It lies past the top of the rate's parabola.
    const Nodes at_start = graph.substitute(Nodes{rate, slope, by_extent(slope)}, [&](Space space, std::size_t i) {
        return space == Space::State ? model.states[i].initial : no_node;
    });
    const Expr speed(graph, at_start[0]);
    const Expr gain(graph, at_start[1]);
    const Expr bend = size_of({graph, at_start[2]});
    const Expr distance = gain / bend + apply(Op::Sqrt, size_of(speed) / bend);
    model.states[extent].initial = select(gain < 0, speed.number(0), apply(Op::Sign, speed) * distance).id;
    start.state()[extent] = start.values(Nodes{model.states[extent].initial})[0];
    return slows();
}

}  // namespace odec::compiler::sbml
