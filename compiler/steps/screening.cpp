#include "compiler/steps/screening.hpp"

#include "compiler/steps/locating.hpp"
#include "compiler/steps/resolution.hpp"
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

Expr is_trusted(const Dynamics& d, const Nodes& functions, const ScreenedStep& step, bool may_cross) {
    const TracedVector first = sampled_at(d, functions, step, 0);
    std::array<TracedVector, ScanResolution::places.size()> later;
    for (std::size_t k = 0; k < later.size(); ++k) later[k] = sampled_at(d, functions, step, ScanResolution::places[k]);
    Traced holds = hides_no_feature(d, functions, step);
    for (std::size_t i = 0; i < functions.size(); ++i) {
        if (functions[i] == Graph::zero) continue;
        const auto range = range_in(d, step, i);
        const std::array samples{later[0][i], later[1][i], later[2][i], later[3][i]};
        // A function that crosses must stay outside from then on.
        Traced has_left = may_cross ? 1 : 0;
        for (std::size_t k = samples.size(); k-- > 0;) {
            has_left = has_left && range.excludes(samples[k]);
            holds = holds && (has_left || range.includes(samples[k]));
        }
        holds = holds && range.includes(first[i]) && ScanResolution::trusted_fraction(range, first[i], samples) == 1;
    }
    return holds.in(d.graph);
}

void add_crossing(Blueprint& blueprint, const runtime::CrossingFields& fields, const Dynamics& d,
                  const StepChecks& checks, const ScreenedStep& step, const std::function<Nodes(Expr)>& point) {
    // This is a fraction of the step. A function whose rounding is wider is left to the scanner.
    constexpr double widest_bracket = 0x1p-41;
    const auto along_step = [&](const Nodes& formulas) {
        return [&, formulas](Traced s) {
            return traced(d, d.at(formulas, step.t + step.h * s.in(d.graph), point(s.in(d.graph))));
        };
    };
    const Nodes& functions = checks.screened;
    SwitchesInPiece piece{along_step(functions), along_step(switch_roundings(d.graph, functions, d.size)),
                          sampled_at(d, functions, step, 0), sampled_at(d, functions, step, 1)};
    for (std::size_t i = 0; i < functions.size(); ++i)
        piece.ranges.push_back(functions[i] == Graph::zero ? runtime::BasicRange<Traced>() : range_in(d, step, i));
    const Bracket bracket = locate_crossing(piece);
    Traced is_mark = 1;
    for (std::size_t i = 0; i < functions.size(); ++i) {
        const auto& range = piece.ranges[i];
        const Traced has_crossed = range.excludes(bracket.after[i]);
        is_mark = is_mark && has_crossed == range.excludes(piece.last[i]) && (checks.markers[i] ? 1 : !has_crossed);
        blueprint.store(fields.before[i], bracket.before[i].in(d.graph));
    }
    const Traced is_found = bracket.is_found && bracket.inside > 0 && bracket.outside < 1 &&
                            bracket.outside - bracket.inside <= widest_bracket &&
                            Traced(is_trusted(d, functions, step, true));
    blueprint.store(fields.is_found, is_found.in(d.graph));
    blueprint.store(fields.is_mark, (is_found && is_mark).in(d.graph));
    blueprint.store(fields.fraction, bracket.outside.in(d.graph));
    blueprint.store(fields.x, point(bracket.outside.in(d.graph)));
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
