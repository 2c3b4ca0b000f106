#include "compiler/steps/locating.hpp"

#include <utility>

#include "compiler/symbolic/derivatives.hpp"
#include "compiler/symbolic/scales.hpp"

namespace odec::compiler {
namespace {

constexpr int secant_steps = 4;
// This is a fraction of the piece. It gives a bracket its width where a function starts on its level.
constexpr double least_position = 1e-3;

}  // namespace

Bracket locate_crossing(const SwitchesInPiece& piece) {
    const std::size_t count = piece.ranges.size();
    TracedVector levels;
    TracedVector is_earliest;  // Of those up to this one.
    Traced earliest = runtime::infinity;
    for (std::size_t i = 0; i < count; ++i) {
        const auto& range = piece.ranges[i];
        levels.push_back(choose(piece.last[i] < range.low, range.low, range.high));
        const Traced place = (piece.first[i] - levels[i]) / (piece.first[i] - piece.last[i]);
        is_earliest.push_back(range.excludes(piece.last[i]) && place < earliest);
        earliest = choose(is_earliest[i], place, earliest);
    }
    const auto followed = [&](const TracedVector& values) {
        Traced value = values[0];
        for (std::size_t i = 1; i < count; ++i) value = choose(is_earliest[i], values[i], value);
        return value;
    };
    const Traced level = followed(levels);
    const auto residual_at = [&](Traced s) { return followed(piece.values(s)) - level; };
    const Traced first = followed(piece.first) - level;
    const Traced middle = residual_at(0.5);
    const Traced last = followed(piece.last) - level;

    // The search begins on the parabola through three samples, in the half of the piece that holds the crossing.
    const Traced curve = 2 * (last - first) - 4 * (middle - first);
    const auto slope_at = [&](Traced s) { return last - first + (2 * s - 1) * curve; };
    Traced s = choose(middle * last > 0, 0.5 * first / (first - middle), 0.5 + 0.5 * middle / (middle - last));
    s -= (first + s * slope_at(0.5 * s)) / slope_at(s);
    const Traced slope = slope_at(s);
    // The dense output adds to the start of the step, so a value is no more exact than that one.
    const Traced doubt = (followed(piece.roundings(s)) + magnitude(first)) / magnitude(slope);
    Traced residual = residual_at(s);
    Traced move = -residual / slope;
    for (int k = 0; k < secant_steps; ++k) {
        s += move;
        const Traced earlier = std::exchange(residual, residual_at(s));
        move = choose(residual == earlier, 0, move * residual / (earlier - residual));
    }
    s += move;
    const Traced width = piece.epsilon * (magnitude(s) + least_position + doubt);

    Bracket bracket{.inside = greater(s - width, Traced(0)), .outside = lesser(s + width, Traced(1))};
    bracket.before = piece.values(bracket.inside);
    bracket.after = piece.values(bracket.outside);
    Traced has_crossed;
    bracket.is_found = bracket.inside < bracket.outside;
    for (std::size_t i = 0; i < count; ++i) {
        bracket.is_found = bracket.is_found && piece.ranges[i].includes(bracket.before[i]);
        has_crossed = has_crossed || piece.ranges[i].excludes(bracket.after[i]);
    }
    bracket.is_found = bracket.is_found && has_crossed;
    return bracket;
}

Nodes switch_roundings(Graph& graph, const Nodes& functions, std::size_t states) {
    const Nodes by_time = total_derivative(graph, functions, Nodes(states, Graph::zero));
    Nodes sizes = roundings(graph, functions);
    for (std::size_t i = 0; i < sizes.size(); ++i)
        sizes[i] = (Expr(graph, sizes[i]) + size_of(Expr(graph, by_time[i]) * Expr(graph, graph.time()))).id;
    return sizes;
}

}  // namespace odec::compiler
