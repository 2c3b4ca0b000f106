#include "compiler/lowering/constraints.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "compiler/model/elimination.hpp"
#include "compiler/model/start.hpp"
#include "compiler/symbolic/builtins.hpp"
#include "odec/errors.hpp"

namespace odec::compiler {

namespace {

// Formulas for a long chain of unknowns would fill the Jacobian.
constexpr std::size_t max_eliminated_chain = 100;

bool are_linear(Graph& graph, const Nodes& constraints, std::size_t first) {
    const std::vector<int> unknown_in = unknowns_read(graph, constraints, first);
    return std::ranges::all_of(graph.subgraph(constraints).nodes, [&](NodeId id) {
        const Node node = graph[id];
        std::array<bool, 3> reads{};
        for (std::size_t i = 0; i < node.arity; ++i) reads[i] = unknown_in[node.operand[i]] >= 0;
        return unknown_in[id] < 0 || is_linear(node.op, reads);
    });
}

/// For each block: the longest chain of blocks that it needs, with each weighing as `weight` says.
template <class Weight>
std::vector<std::size_t> depths_of(const ConstraintStructure& structure, Weight weight) {
    const SymbolicMatrix& matrix = structure.by_unknowns;
    std::vector<std::size_t> chains(matrix.row_starts.size());
    std::vector<std::size_t> depths;
    for (const ConstraintStructure::Block& block : structure.blocks) {
        std::size_t& depth = depths.emplace_back();
        for (const int row : block.constraints) {
            for (int k = matrix.row_starts[row]; k < matrix.row_starts[row + 1]; ++k)
                depth = std::max(depth, chains[matrix.columns[k]]);
        }
        for (const int unknown : block.unknowns) chains[unknown] = depth + weight(block);
    }
    return depths;
}

/// Whether each block can choose its pivots, and none ends a long chain.
bool are_easy(const ConstraintStructure& structure) {
    const auto size = [](const ConstraintStructure::Block& block) { return block.unknowns.size(); };
    return size(std::ranges::max(structure.blocks, {}, size)) <= max_pivoting_size &&
           std::ranges::max(depths_of(structure, size)) <= max_eliminated_chain;
}

/// Each level costs evaluations of all the constraints, so the blocks past the first few levels are made one.
void sort_into_levels(Constraints& constraints) {
    constexpr std::size_t last_level = 6;
    const auto& blocks = constraints.structure.blocks;
    const std::vector<std::size_t> depths = depths_of(constraints.structure, [](const auto&) { return 1U; });
    constraints.level_starts = {0};
    std::vector<int> rest;
    for (std::size_t level = 0; level <= std::min(std::ranges::max(depths), last_level); ++level) {
        for (std::size_t b = 0; b < blocks.size(); ++b) {
            if (std::min(depths[b], last_level) != level) continue;
            std::ranges::copy(blocks[b].unknowns,
                              std::back_inserter(level < last_level ? constraints.blocks.emplace_back() : rest));
        }
        std::ranges::sort(rest);
        if (!rest.empty()) constraints.blocks.push_back(rest);
        constraints.level_starts.push_back(static_cast<int>(constraints.blocks.size()));
    }
}

/// Puts each constraint in the row of the unknown that it is paired with.
void pair_with_unknowns(CheckedModel& model, Nodes& constraints) {
    const ConstraintStructure structure = analyse_constraints(model.graph, constraints, model.first_unknown());
    if (!structure.surplus.empty()) throw Error("the constraints do not determine the unknowns");
    std::vector<std::size_t> row_of(constraints.size());
    for (const auto& [rows, unknowns] : structure.blocks) {
        for (std::size_t i = 0; i < rows.size(); ++i) row_of[rows[i]] = static_cast<std::size_t>(unknowns[i]);
    }
    const Nodes as_written = constraints;
    for (std::size_t k = 0; k < row_of.size(); ++k) constraints[row_of[k]] = as_written[k];
    for (Invariant& invariant : model.invariants) invariant.about.constraint = row_of[invariant.about.constraint];
}

}  // namespace

Nodes eliminate_unknowns(CheckedModel& model) {
    Graph& graph = model.graph;
    const std::size_t first = model.first_unknown();
    const auto is_unknown = [first](Space space, std::size_t index) { return space == Space::State && index >= first; };
    const Nodes g = model.constraints();
    if (model.delays_unknowns() || !model.invariants.empty() || !are_linear(graph, g, first)) return {};
    const ConstraintStructure structure = analyse_constraints(graph, g, first);
    if (!are_easy(structure)) return {};

    Nodes right = graph.substitute(
        g, [&](Space space, std::size_t index) { return is_unknown(space, index) ? Graph::zero : no_node; });
    for (NodeId& side : right) side = graph.make(Op::Neg, side);
    Start start(model);
    Nodes solutions = solve_blocks(graph, structure, start.values(structure.by_unknowns.entries), right);
    // Newton's method then says what is wrong.
    if (!std::ranges::all_of(start.values(solutions), [](double value) { return std::isfinite(value); })) return {};

    for (State& state : std::span(model.states).subspan(first)) state.rate = Graph::zero;
    std::vector<NodeId*> places = model.formulas();
    for (Event& event : model.events) {
        if (event.peaks_of != no_node) places.push_back(&event.peaks_of);
    }
    rewrite_formulas(places, [&](const Nodes& formulas) {
        return graph.substitute(formulas, [&](Space space, std::size_t index) {
            return is_unknown(space, index) ? solutions[index - first] : no_node;
        });
    });
    return solutions;
}

Constraints separate_constraints(CheckedModel& model, Switched& switched) {
    Graph& graph = model.graph;
    const std::size_t first = model.first_unknown();
    const std::span rows = std::span(switched.rates).subspan(first);
    for (const NodeId id : graph.subgraph(rows).nodes) {
        if (graph[id].op == Op::Variable && graph[id].space == Space::Mode)
            switched.switches[graph[id].index].in_constraints = true;
    }
    const auto first_invariant = rows.begin() + static_cast<std::ptrdiff_t>(model.unknowns);
    Nodes g(rows.begin(), first_invariant);
    pair_with_unknowns(model, g);
    std::ranges::copy(g, rows.begin());
    Constraints constraints{.count = model.unknowns,
                            .structure = analyse_constraints(graph, g, first),
                            .invariants = {first_invariant, rows.end()}};
    switched.rates.resize(model.states.size());
    constraints.starting_entries = Start(model).values(constraints.structure.by_unknowns.entries);
    sort_into_levels(constraints);
    std::vector<int> block_of(model.unknowns);
    for (std::size_t b = 0; b < constraints.blocks.size(); ++b) {
        for (const int unknown : constraints.blocks[b]) block_of[unknown] = static_cast<int>(b);
    }
    constraints.barriers = find_barriers(graph, g, first, block_of);
    return constraints;
}

Nodes differentiate_constraints(Graph& graph, const Constraints& constraints, const Nodes& rates) {
    Nodes all = with_rates_of_unknowns(graph, constraints.structure, constraints.starting_entries, rates);
    // A constraint may have no derivative at a point where it has a value, as with a root of 0.
    for (NodeId& id : std::span(all).last(constraints.count)) {
        const Expr rate(graph, id);
        id = select(size_of(rate) < std::numeric_limits<double>::infinity(), rate, rate.number(0)).id;
    }
    return all;
}

}  // namespace odec::compiler
