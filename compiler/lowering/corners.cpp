#include "compiler/lowering/corners.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "compiler/model/constraints.hpp"
#include "compiler/model/start.hpp"

namespace odec::compiler {
namespace {

bool is_continuous(Op op) { return op == Op::Abs || op == Op::Min || op == Op::Max || op == Op::Cbrt; }
bool has_two_sides(Op op) { return op == Op::Less || op == Op::LessEqual || op == Op::Heav || op == Op::Sign; }

/// Moves z to where the function is 0, by the secant method. False if it finds no such place.
bool find_threshold(Start& sample, NodeId function, double& z) {
    constexpr int max_iterations = 50;
    const auto value = [&] { return sample.values({&function, 1})[0]; };
    double before = value();
    double step = z / 8;
    for (int iteration = 0; iteration < max_iterations && std::isfinite(step); ++iteration) {
        z += step;
        const double now = value();
        if (now == 0 || std::abs(step) <= 1e-14 * std::abs(z)) return true;
        step *= now / (std::exchange(before, now) - now);
    }
    return false;
}

/// Whether the constraint's change across the threshold fails to shrink with the distance. It is judged by one sample,
/// so that the spelling of a law does not matter.
bool jumps(Graph& graph, Start& sample, NodeId constraint, NodeId condition, double& z) {
    const Node test = graph[condition];
    const double usual = z;
    bool shrinks = find_threshold(
        sample, test.arity == 1 ? test.operand[0] : graph.make(Op::Sub, test.operand[0], test.operand[1]), z);
    const double threshold = z;
    const auto at = [&](double fraction) {
        z = threshold + fraction * (threshold != 0 ? std::abs(threshold) + std::abs(usual) * 1e-3 : std::abs(usual));
        return sample.values({&constraint, 1})[0];
    };
    shrinks = shrinks && std::abs(at(1e-11) - at(-1e-11)) <= 1e-2 * std::abs(at(1e-3) - at(-1e-3));
    z = usual;
    return !shrinks;
}

}  // namespace

std::unordered_set<NodeId> find_corners(CheckedModel& model, const Nodes& constraints) {
    Graph& graph = model.graph;
    std::vector<int> numbers(model.unknowns);
    std::iota(numbers.begin(), numbers.end(), 0);
    const std::vector<int> unknown_in = unknowns_read(graph, constraints, model.first_unknown(), numbers);
    const auto is_known = [&](NodeId id) { return unknown_in[id] < 0; };
    std::unordered_set<NodeId> corners;
    bool has_conditions = false;
    for (const NodeId id : graph.subgraph(constraints, is_known).nodes) {
        if (is_known(id) || !(is_continuous(graph[id].op) || has_two_sides(graph[id].op))) continue;
        corners.insert(id);
        has_conditions = has_conditions || has_two_sides(graph[id].op);
    }
    if (!has_conditions) return corners;

    // At the start itself, a state that is 0 could hide a jump that it multiplies.
    Start sample(model);
    std::vector<double>& state = sample.state();
    for (std::size_t i = 0; i < state.size(); ++i) state[i] = (state[i] != 0 ? state[i] : 1) * (1.1 + std::sin(i) / 20);
    for (const NodeId constraint : constraints) {
        for (const NodeId id : graph.subgraph({&constraint, 1}, is_known).nodes) {
            if (corners.contains(id) && has_two_sides(graph[id].op) && !graph.is_in_loop(id) &&
                jumps(graph, sample, constraint, id,
                      state[model.first_unknown() + static_cast<std::size_t>(unknown_in[id])]))
                corners.erase(id);
        }
    }
    return corners;
}

}  // namespace odec::compiler
