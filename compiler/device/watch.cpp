#include "compiler/device/watch.hpp"

#include <algorithm>
#include <cmath>

#include "compiler/steps/screening.hpp"
#include "runtime/formulas/climb.hpp"

namespace odec::compiler::device {
namespace {

using Kind = runtime::Switch::Kind;
using runtime::Climb;
using runtime::infinity;

// A crossing is located to so many roundings of its place in the step, and of its function's terms.
constexpr double roundings_of_a_step = 16;
constexpr double roundings_of_terms = 4;
constexpr double least_located_fraction = 1e-3;

/// The lower bounds, the upper ones, or the recent changes.
TracedVector column_of(const TracedVector& ranges, std::size_t which) {
    TracedVector column;
    for (std::size_t at = which; at < ranges.size(); at += 3) column.push_back(ranges[at]);
    return column;
}

/// As a Point has them.
Nodes derivatives_of_states(Graph& graph, std::size_t count) {
    Nodes derivatives;
    for (std::size_t k = 0; k < 2 * count; ++k) derivatives.push_back(graph.state(count + k));
    return derivatives;
}

}  // namespace

Watch::Watch(Variables& v, bool is_stiff) : v_(v), task_(v.task), functions_(task_.lowered.switched.functions) {
    for (const runtime::Switch& about : task_.info.switches) {
        Watched& added = switches_.emplace_back(Watched{about});
        if (about.knots) add_bounds(added);
    }
    const Nodes& triggers = task_.lowered.switched.triggers;
    const auto values = triggers.begin() + static_cast<std::ptrdiff_t>(task_.info.conditions);
    conditions_.assign(triggers.begin(), values);
    courses_.assign(values, triggers.end());
    find_turns(is_stiff);
    add_schedules();

    Graph& graph = v.graph;
    slopes_ = total_derivative(graph, functions_, derivatives_of_states(graph, task_.info.states));
    roundings_ = switch_roundings(graph, functions_, 2 * task_.info.states);
    for (NodeId& rounding : roundings_)
        rounding = (roundings_of_terms * task_.number.epsilon * Expr(graph, rounding)).id;
    reaches_ = &v.temporaries(switches_.size());
    are_muted_ = &v.temporaries(switches_.size());
}

/// A time that is within its rounding of a row's has come by that row.
void Watch::add_schedules() {
    Graph& graph = v_.graph;
    const Expr t(graph, graph.time());
    const Expr now = t + roundings_of_terms * task_.number.epsilon * size_of(t);
    for (std::size_t s = 0; s < task_.model.schedules.size(); ++s) {
        const Schedule& schedule = task_.model.schedules[s];
        const auto add = [&](Kind kind, Expr g) {
            switches_.push_back({{.kind = kind, .is_timed = true}, s});
            functions_.push_back(g.id);
        };
        const Nodes& times = schedule.timings;
        if (!schedule.is_periodic) {
            for (const NodeId time : times) add(Kind::NonNegative, now - Expr(graph, time));
            continue;
        }
        const bool has_first = !std::isnan(graph.value_of(times[1]).value_or(0));
        add(Kind::Floor, (now - (has_first ? Expr(graph, times[1]) : t.number(task_.origin))) / Expr(graph, times[0]));
    }
}

/// A table's columns must follow its Piece, so that is added again.
void Watch::add_bounds(Watched& about) {
    Graph& graph = v_.graph;
    graph.add_native(Native(*std::ranges::find(graph.natives(), about.knots, &Native::knots)));
    for (const std::size_t side : {0, 1}) {
        const auto bound = [knots = about.knots, side](std::span<const double> piece) {
            const std::size_t k = static_cast<std::size_t>(piece[0]) + side;
            return k == 0 ? -infinity : k > knots->size() ? infinity : (*knots)[k - 1];
        };
        about.bounds.at(side) = graph.add_native({"knot", 1, bound, {Native::zero}, Native::Role::OfPiece});
    }
}

void Watch::find_turns(bool is_stiff) {
    Graph& graph = v_.graph;
    Nodes others = task_.lowered.noisy_rates;
    for (const Nodes* more : {&functions_, &courses_}) others.insert(others.end(), more->begin(), more->end());
    std::vector<Nodes> of_courses;
    Nodes falls;
    for (std::size_t e = 0; e < conditions_.size(); ++e) {
        if (task_.info.events[e].marks_peaks) {
            of_courses.push_back(graph.subgraph({&conditions_[e], 1}).nodes);
            falls.push_back(conditions_[e]);
        } else {
            others.push_back(conditions_[e]);
        }
    }
    others = graph.subgraph(others).nodes;
    for (std::size_t i = 0; i < switches_.size(); ++i) {
        const NodeId mode = graph.variable(Space::Mode, i);
        const auto reads = [&](const Nodes& part) { return std::ranges::binary_search(part, mode); };
        const auto course = std::ranges::find_if(of_courses, reads);
        if (course == of_courses.end() || reads(others)) continue;
        const auto k = static_cast<std::size_t>(course - of_courses.begin());
        switches_[i].course = k;
        if (!is_stiff) continue;
        const NodeId slope =
            total_derivative(graph, {&courses_[k], 1}, derivatives_of_states(graph, task_.info.states))[0];
        functions_[i] = falls[k] == mode ? graph.make(Op::Neg, slope) : slope;
    }
}

/// The mode, and the two ends of the range in which it holds.
std::array<Traced, 3> Watch::cell_of(std::size_t i, Traced g) const {
    const Watched& about = switches_[i];
    const double least = task_.number.least;
    const auto below = [&](Traced level) {
        return choose(level < infinity, level - greater(0.75 * task_.number.epsilon * magnitude(level), Traced(least)),
                      level);
    };
    const auto call = [&](std::uint32_t native, Traced argument) {
        return v_.traced({v_.graph.call_native(native, v_.nodes({argument}))})[0];
    };
    // A state that reaches 0 is for the driver to hold there.
    if (about.kind == Kind::Pin) return {0, 0, infinity};
    if (about.kind == Kind::Piece) {
        const Traced piece = call(about.bounds[0] - 1, g);
        return {piece, call(about.bounds[0], piece), below(call(about.bounds[1], piece))};
    }
    const Traced mode(mode_at(about.kind, g.in(v_.graph)));
    switch (about.kind) {
        case Kind::Positive: return {mode, choose(mode, least, -infinity), choose(mode, infinity, 0)};
        case Kind::NonNegative: return {mode, choose(mode, 0, -infinity), choose(mode, infinity, -least)};
        case Kind::Floor: return {mode, mode, below(mode + 1)};
        default:
            return {mode, choose(g < 0, -infinity, choose(mode, 0, least)),
                    choose(g > 0, infinity, choose(mode, 0, -least))};
    }
}

/// Inner switches first, since their modes enter the functions of the outer ones.
void Watch::settle(Point& point, TracedVector& ranges, bool is_afresh) const {
    for (int depth = 0; depth <= std::ranges::max(switches_, {}, &Watched::depth).depth; ++depth) {
        const TracedVector g = v_.at(functions_, point);
        for (std::size_t i = 0; i < g.size(); ++i) {
            if (switches_[i].depth != depth) continue;
            const Traced is_stale = is_afresh ? 1 : range_of(ranges, i).excludes(g[i]);
            const auto [mode, low, high] = cell_of(i, g[i]);
            point.modes[i] = choose(is_stale, mode, point.modes[i]);
            ranges[3 * i] = choose(is_stale, low, ranges[3 * i]);
            ranges[3 * i + 1] = choose(is_stale, high, ranges[3 * i + 1]);
        }
    }
}

void Watch::start(const Point& point) {
    if (empty()) return;
    Point settled = in_flow(point);
    settle(settled, v_.ranges, true);
    std::ranges::copy(settled.modes, v_.modes.begin());
}

Point Watch::in_flow(Point point) const {
    point.derivatives = v_.at(task_.lowered.switched.rates, point);
    point.derivatives.resize(2 * point.x.size());
    return point;
}

TracedVector Watch::noises(const Point& point) const {
    TracedVector noises = v_.at(courses_, point);
    for (Traced& noise : noises) noise = Climb::least_rise / runtime::epsilon * task_.number.epsilon * magnitude(noise);
    if (task_.is_fixed()) return noises;
    const SymbolicMatrix gradients = jacobian(v_.graph, courses_);
    const TracedVector entries = v_.at(gradients.entries, point);
    for (std::size_t k = 0; k < noises.size(); ++k) {
        for (int at = gradients.row_starts[k]; at < gradients.row_starts[k + 1]; ++at)
            noises[k] += Climb::ringing * magnitude(entries[at]) * v_.allowed(point.x[gradients.columns[at]]);
    }
    return noises;
}

Traced Watch::is_plainly_clear(const Attempt& step, const Point& end) {
    if (empty()) return 1;
    if (task_.info.is_sampled()) return !is_outside(end);
    const TracedVector first = v_.newest();
    const auto point = [&](double fraction) {
        TracedVector x = end.x;
        for (std::size_t k = 0; k < x.size() && fraction < 1; ++k) x[k] = first[k] + fraction * (x[k] - first[k]);
        return v_.nodes(x);
    };
    Nodes changes = v_.nodes(column_of(v_.ranges, 2));
    const ScreenedStep screened{v_.time_at(v_.run.place).in(v_.graph), step.length.in(v_.graph), point,
                                v_.nodes(column_of(v_.ranges, 0)), v_.nodes(column_of(v_.ranges, 1))};
    const Expr is_clear = compiler::is_plainly_clear({v_.graph, {}}, functions_, screened, changes);
    const TracedVector recent = v_.at(changes, end);
    for (std::size_t i = 0; i < recent.size(); ++i) v_.ranges[3 * i + 2] = recent[i];
    return v_.at({is_clear.id}, end)[0];
}

Traced Watch::is_outside(const Point& point) const {
    const TracedVector g = v_.at(functions_, point);
    Traced is_any;
    for (std::size_t i = 0; i < g.size(); ++i) is_any = is_any || range_of(v_.ranges, i).excludes(g[i]);
    return is_any;
}

Point Watch::within(const DenseOutput& dense, Traced whole, const Point& start, Traced length, Traced fraction) const {
    const Traced lapse = fraction * (length - v_.run.scanned);
    const Traced place = (v_.run.scanned + lapse) * (1 / whole);
    return {start.t + lapse, dense.at(place), start.parameters, start.modes, dense.derivatives_at(place, whole)};
}

runtime::BasicRange<Traced> Watch::heeded_range(std::size_t i) const {
    const auto [low, high] = range_of(v_.ranges, i);
    if (!switches_[i].course) return {low, high};
    return {choose((*are_muted_)[i], -infinity, low), choose((*are_muted_)[i], infinity, high)};
}

Watch::Piece Watch::scan(const DenseOutput& dense, Traced whole, const Point& start, const Point& end, Traced length) {
    const TracedVector first = v_.at(functions_, start);
    const TracedVector g = v_.at(functions_, end);
    const TracedVector speeds = v_.at(slopes_, end);
    const TracedVector roundings = v_.at(roundings_, end);
    const TracedVector noise = noises(end);
    const double precision = roundings_of_a_step * task_.number.epsilon;
    // A function that starts on its level has crossed after no time at all.
    const Traced scale = length + least_located_fraction * whole;
    const Traced piece = length - v_.run.scanned;
    const auto point = [&](double fraction) {
        const Point at = fraction == 0 ? start : fraction == 1 ? end : within(dense, whole, start, length, fraction);
        TracedVector x = at.x;
        x.insert(x.end(), at.derivatives.begin(), at.derivatives.end());
        return v_.nodes(x);
    };
    ScreenedStep screened{start.t.in(v_.graph), piece.in(v_.graph), point};
    Nodes curved;
    Traced is_past;
    for (std::size_t i = 0; i < g.size(); ++i) {
        const Traced rounding = choose(roundings[i] < infinity, roundings[i], 0);
        (*reaches_)[i] = precision * (scale * magnitude(speeds[i]) + magnitude(first[i] - g[i])) + rounding;
        if (const auto course = switches_[i].course) {
            const Traced most = greater(magnitude(first[i]), magnitude(g[i]));
            (*are_muted_)[i] = most * whole <= noise[*course] || most <= Climb::ringing * rounding;
        }
        const auto range = heeded_range(i);
        is_past = is_past || range.margin(g[i]) < -(*reaches_)[i];
        // The last piece may have ended a rounding outside, and a timed function is straight, so its ends tell all.
        screened.low.push_back(lesser(range.low, first[i]).in(v_.graph).id);
        screened.high.push_back(greater(range.high, first[i]).in(v_.graph).id);
        curved.push_back(switches_[i].is_timed ? Graph::zero : functions_[i]);
    }
    // The samples of a very short piece differ only by rounding.
    const Traced stands = v_.at({is_trusted({v_.graph, {}}, curved, screened, true).id}, end)[0] ||
                          piece <= std::sqrt(task_.number.epsilon) * whole;
    // If no piece could be shorter, the function jumps, and the instant will be in doubt.
    return {stands, is_outside(end), stands && is_past && piece > precision * scale};
}

Bracket Watch::locate(const DenseOutput& dense, Traced whole, const Point& start, const Point& end,
                      Traced length) const {
    // The bracket then leaves a function within half its reach.
    const auto roundings = [&](Traced) {
        TracedVector sizes = *reaches_;
        for (Traced& size : sizes) size *= 0.25 / task_.number.epsilon;
        return sizes;
    };
    SwitchesInPiece piece{[&](Traced s) { return v_.at(functions_, within(dense, whole, start, length, s)); },
                          roundings,
                          v_.at(functions_, start),
                          v_.at(functions_, end),
                          {},
                          task_.number.epsilon};
    for (std::size_t i = 0; i < switches_.size(); ++i) piece.ranges.push_back(heeded_range(i));
    return locate_crossing(piece);
}

}  // namespace odec::compiler::device
