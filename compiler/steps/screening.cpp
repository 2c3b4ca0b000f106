#include "compiler/steps/screening.hpp"

#include <utility>

#include "compiler/steps/resolution.hpp"
#include "compiler/steps/tracer.hpp"
#include "compiler/symbolic/sums.hpp"
#include "runtime/formulas/scan_resolution.hpp"

namespace odec::compiler {
namespace {

using runtime::ScanResolution;

// Past these, few steps are clear of all the switches, and the code would be slow to compile.
constexpr std::size_t max_screened_switches = 8;
constexpr std::size_t max_screened_cost = 120;

TracedVector sampled_at(const Dynamics& d, const Nodes& functions, const ScreenedStep& step, double fraction) {
    TracedVector values;
    for (const NodeId id : d.at(functions, step.t + step.h * fraction, step.point(fraction)))
        values.emplace_back(Expr(d.graph, id));
    return values;
}

runtime::BasicRange<Traced> range_in(const Dynamics& d, const ScreenedStep& step, std::size_t i) {
    return {Traced({d.graph, step.low[i]}), Traced({d.graph, step.high[i]})};
}

/// A narrow feature shows in no sample, but in the arguments of an operation.
Traced hides_no_feature(const Dynamics& d, const Nodes& functions, const ScreenedStep& step) {
    const Arguments arguments = find_arguments(d.graph, functions);
    if (arguments.values.empty()) return 1;
    std::array<Nodes, runtime::resolution::samples> points;
    for (int j = 0; j < runtime::resolution::samples; ++j) points[j] = step.point(runtime::resolution::place(j));
    return Traced(excess_over_step(d, arguments, step.t, step.h, points)) <= 0;
}

/// False for a function that is undefined.
Traced holds_within(const runtime::BasicRange<Traced>& range, Traced g) { return range.low <= g && g <= range.high; }

/// Whether the samples of every function can be trusted, and show that none leaves its range but `crossing`.
Traced has_only_crossing(const Dynamics& d, const Nodes& functions, const ScreenedStep& step,
                         std::optional<std::size_t> crossing) {
    const TracedVector first = sampled_at(d, functions, step, 0);
    std::array<TracedVector, ScanResolution::places.size()> later;
    for (std::size_t k = 0; k < later.size(); ++k) later[k] = sampled_at(d, functions, step, ScanResolution::places[k]);
    Traced holds = hides_no_feature(d, functions, step);
    for (std::size_t i = 0; i < functions.size(); ++i) {
        if (functions[i] == Graph::zero) continue;
        const auto range = range_in(d, step, i);
        const std::array samples{later[0][i], later[1][i], later[2][i], later[3][i]};
        // A function that crosses must stay outside from then on.
        Traced has_left = range.excludes(samples.back());
        holds = holds && (i == crossing ? has_left : holds_within(range, samples.back()));
        for (std::size_t k = samples.size() - 1; k-- > 0;) {
            has_left = has_left && range.excludes(samples[k]);
            const Traced is_inside = holds_within(range, samples[k]);
            holds = holds && (i == crossing ? has_left || is_inside : is_inside);
        }
        holds =
            holds && holds_within(range, first[i]) && ScanResolution::trusted_fraction(range, first[i], samples) == 1;
    }
    return holds;
}

}  // namespace

Nodes screened_functions(Graph& graph, const Switched& switched) {
    const auto& switches = switched.switches;
    if (switches.size() > max_screened_switches || std::ranges::all_of(switches, &runtime::Switch::is_timed) ||
        std::ranges::any_of(switches, &runtime::Switch::reads_past))
        return {};
    Nodes functions;
    for (std::size_t i = 0; i < switches.size(); ++i)
        functions.push_back(switches[i].is_timed ? Graph::zero : switched.functions[i]);
    const bool is_cheap =
        count_looped_terms(graph, functions) == 0 && Dynamics(graph, functions).cost() <= max_screened_cost;
    return is_cheap ? functions : Nodes();
}

std::optional<std::size_t> marking_switch(CheckedModel& model, const Switched& switched) {
    if (model.events.empty()) return std::nullopt;
    const Event& event = model.events.back();
    if (!event.is_derived || !event.assignments.empty() || event.stops || event.wait != no_node) return std::nullopt;
    const std::size_t place = model.events.size() - 1;
    Nodes others = switched.triggers;
    others.erase(others.begin() + static_cast<std::ptrdiff_t>(place));
    for (const Nodes* more : {&switched.rates, &switched.functions})
        others.insert(others.end(), more->begin(), more->end());
    const Nodes own = model.graph.subgraph(Nodes{switched.triggers[place]}).nodes;
    others = model.graph.subgraph(others).nodes;
    for (std::size_t i = 0; i < switched.switches.size(); ++i) {
        using Kind = runtime::Switch::Kind;
        const runtime::Switch& about = switched.switches[i];
        const NodeId mode = model.graph.variable(Space::Mode, i);
        const bool has_one_level = about.kind == Kind::Positive || about.kind == Kind::NonNegative;
        if (has_one_level && !about.is_timed && std::ranges::binary_search(own, mode) &&
            !std::ranges::binary_search(others, mode))
            return i;
    }
    return std::nullopt;
}

Expr is_clear(const Dynamics& d, const Nodes& functions, const ScreenedStep& step) {
    return has_only_crossing(d, functions, step, std::nullopt).in(d.graph);
}

void add_mark(Blueprint& blueprint, const runtime::MarkFields& fields, const Dynamics& d, const StepChecks& checks,
              const ScreenedStep& step, const std::function<Nodes(Expr)>& point) {
    constexpr int secant_steps = 4;
    // This is a fraction of the step. A function whose rounding is wider is left to the scanner.
    constexpr double precision = 0x1p-42;
    const std::size_t i = checks.marker.value_or(0);
    const auto time_at = [&](Traced s) { return step.t + step.h * s.in(d.graph); };
    const auto functions_at = [&](Traced s) { return d.at(checks.screened, time_at(s), point(s.in(d.graph))); };
    const auto range = range_in(d, step, i);
    const auto [first, middle, last] =
        std::array{sampled_at(d, checks.screened, step, 0)[i], sampled_at(d, checks.screened, step, 0.5)[i],
                   sampled_at(d, checks.screened, step, 1)[i]};
    const Traced level = choose(last < range.low, range.low, range.high);
    const auto residual_at = [&](Traced s) { return Traced({d.graph, functions_at(s)[i]}) - level; };

    // The search begins on the parabola through three samples, in the half of the step that holds the crossing.
    const Traced curve = 2 * (last - first) - 4 * (middle - first);
    const Traced slope = last - first - curve;
    Traced s = choose(range.excludes(middle), 0.5 * (level - first) / (middle - first),
                      0.5 + 0.5 * (level - middle) / (last - middle));
    s -= (first - level + s * (slope + s * curve)) / (slope + 2 * s * curve);
    Traced residual = residual_at(s);
    Traced move = -residual / (slope + 2 * s * curve);
    for (int k = 0; k < secant_steps; ++k) {
        s += move;
        const Traced earlier = std::exchange(residual, residual_at(s));
        move = choose(residual == earlier, 0, move * residual / (earlier - residual));
    }
    const Traced inside = s + move - precision;
    const Traced outside = s + move + precision;
    const Nodes before = functions_at(inside);
    const Nodes after = functions_at(outside);
    const Traced is_bracketed = inside > 0 && outside < 1 && holds_within(range, Traced({d.graph, before[i]})) &&
                                range.excludes(Traced({d.graph, after[i]}));
    blueprint.store(fields.is_found, (is_bracketed && has_only_crossing(d, checks.screened, step, i)).in(d.graph));
    blueprint.store(fields.t, time_at(outside));
    blueprint.store(fields.x, point(outside.in(d.graph)));
    blueprint.store(fields.before, before);
}

Expr is_plainly_clear(const Dynamics& d, const Nodes& functions, const ScreenedStep& step, Nodes& changes) {
    const TracedVector first = sampled_at(d, functions, step, 0);
    const TracedVector last = sampled_at(d, functions, step, 1);
    Traced holds = hides_no_feature(d, functions, step);
    for (std::size_t i = 0; i < functions.size(); ++i) {
        if (functions[i] == Graph::zero) continue;
        const Traced earlier({d.graph, changes[i]});
        const Traced change = magnitude(last[i] - first[i]);
        holds = holds &&
                !ScanResolution::needs_inner_samples(range_in(d, step, i).margin(last[i]), greater(change, earlier));
        changes[i] = ScanResolution::recent_change(earlier, change).in(d.graph).id;
    }
    return holds.in(d.graph);
}

}  // namespace odec::compiler
