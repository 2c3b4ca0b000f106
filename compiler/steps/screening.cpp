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

TracedVector traced(const Dynamics& d, const Nodes& nodes) {
    TracedVector values;
    for (const NodeId id : nodes) values.emplace_back(Expr(d.graph, id));
    return values;
}

TracedVector sampled_at(const Dynamics& d, const Nodes& functions, const ScreenedStep& step, double fraction) {
    return traced(d, d.at(functions, step.t + step.h * fraction, step.point(fraction)));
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

/// Whether the samples of every function can be trusted, and show that only these leave their ranges.
Traced crosses_only(const Dynamics& d, const Nodes& functions, const ScreenedStep& step,
                    const std::vector<bool>& may_cross) {
    const TracedVector first = sampled_at(d, functions, step, 0);
    std::array<TracedVector, ScanResolution::places.size()> later;
    for (std::size_t k = 0; k < later.size(); ++k) later[k] = sampled_at(d, functions, step, ScanResolution::places[k]);
    Traced holds = hides_no_feature(d, functions, step);
    for (std::size_t i = 0; i < functions.size(); ++i) {
        if (functions[i] == Graph::zero) continue;
        const auto range = range_in(d, step, i);
        const std::array samples{later[0][i], later[1][i], later[2][i], later[3][i]};
        // A function that crosses must stay outside from then on.
        Traced has_left = may_cross[i] ? 1 : 0;
        for (std::size_t k = samples.size(); k-- > 0;) {
            has_left = has_left && range.excludes(samples[k]);
            holds = holds && (has_left || holds_within(range, samples[k]));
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

std::vector<bool> marking_switches(CheckedModel& model, const Switched& switched) {
    Nodes own;
    Nodes others = switched.rates;
    others.insert(others.end(), switched.functions.begin(), switched.functions.end());
    for (std::size_t k = 0; k < switched.triggers.size(); ++k) {
        // The last triggers are the values whose peaks are wanted, which may jump with a switch.
        const Event* event = k < model.events.size() ? &model.events[k] : nullptr;
        const bool marks = event != nullptr && event->is_derived && event->assignments.empty() && !event->stops &&
                           event->wait == no_node;
        (marks ? own : others).push_back(switched.triggers[k]);
    }
    own = model.graph.subgraph(own).nodes;
    others = model.graph.subgraph(others).nodes;
    std::vector<bool> markers;
    for (const runtime::Switch& about : switched.switches) {
        using Kind = runtime::Switch::Kind;
        const NodeId mode = model.graph.variable(Space::Mode, markers.size());
        const bool has_one_level = about.kind == Kind::Positive || about.kind == Kind::NonNegative;
        markers.push_back(has_one_level && !about.is_timed && std::ranges::binary_search(own, mode) &&
                          !std::ranges::binary_search(others, mode));
    }
    return markers;
}

Expr is_clear(const Dynamics& d, const Nodes& functions, const ScreenedStep& step) {
    return crosses_only(d, functions, step, std::vector<bool>(functions.size())).in(d.graph);
}

void add_mark(Blueprint& blueprint, const runtime::MarkFields& fields, const Dynamics& d, const StepChecks& checks,
              const ScreenedStep& step, const std::function<Nodes(Expr)>& point) {
    constexpr int secant_steps = 4;
    // This is a fraction of the step. A function whose rounding is wider is left to the scanner.
    constexpr double precision = 0x1p-42;
    const auto time_at = [&](Traced s) { return step.t + step.h * s.in(d.graph); };
    const auto functions_at = [&](Traced s) {
        return traced(d, d.at(checks.screened, time_at(s), point(s.in(d.graph))));
    };
    std::vector<std::size_t> markers;
    for (std::size_t i = 0; i < checks.markers.size(); ++i) {
        if (checks.markers[i]) markers.push_back(i);
    }
    // Each lane follows one marker that ends outside its range. Any other must cross at the same point.
    const TracedVector ends = sampled_at(d, checks.screened, step, 1);
    const auto crosses = [&](std::size_t i) { return range_in(d, step, i).excludes(ends[i]); };
    const auto residual_of = [&](const TracedVector& functions) {
        Traced residual;
        for (const std::size_t i : markers) {
            const auto range = range_in(d, step, i);
            const Traced own = functions[i] - choose(ends[i] < range.low, range.low, range.high);
            residual = i == markers.front() ? own : choose(crosses(i), own, residual);
        }
        return residual;
    };
    const Traced first = residual_of(sampled_at(d, checks.screened, step, 0));
    const Traced middle = residual_of(sampled_at(d, checks.screened, step, 0.5));
    const Traced last = residual_of(ends);

    // The search begins on the parabola through three samples, in the half of the step that holds the crossing.
    const Traced curve = 2 * (last - first) - 4 * (middle - first);
    const Traced slope = last - first - curve;
    Traced s = choose(middle * last > 0, 0.5 * first / (first - middle), 0.5 + 0.5 * middle / (middle - last));
    s -= (first + s * (slope + s * curve)) / (slope + 2 * s * curve);
    Traced residual = residual_of(functions_at(s));
    Traced move = -residual / (slope + 2 * s * curve);
    for (int k = 0; k < secant_steps; ++k) {
        s += move;
        const Traced earlier = std::exchange(residual, residual_of(functions_at(s)));
        move = choose(residual == earlier, 0, move * residual / (earlier - residual));
    }
    const Traced inside = s + move - precision;
    const Traced outside = s + move + precision;
    const TracedVector before = functions_at(inside);
    const TracedVector after = functions_at(outside);
    Traced is_found = inside > 0 && outside < 1 && crosses_only(d, checks.screened, step, checks.markers);
    Traced any_crosses = 0;
    for (const std::size_t i : markers) {
        const auto range = range_in(d, step, i);
        is_found = is_found && holds_within(range, before[i]) && range.excludes(after[i]) == crosses(i);
        any_crosses = any_crosses || crosses(i);
    }
    blueprint.store(fields.is_found, (is_found && any_crosses).in(d.graph));
    blueprint.store(fields.t, time_at(outside));
    blueprint.store(fields.x, point(outside.in(d.graph)));
    for (std::size_t i = 0; i < before.size(); ++i) blueprint.store(fields.before[i], before[i].in(d.graph));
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
