// The part of Watch that passes an instant.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "compiler/device/watch.hpp"

namespace odec::compiler::device {
namespace {

using Kind = runtime::Switch::Kind;

// A function within so many times its reach of a level is on it.
constexpr double reaches_to_a_level = 4;

}  // namespace

/// Two times of one schedule that come together are in doubt.
Traced Watch::is_due(std::size_t schedule, const Point& before, const Point& now, Traced& doubt) const {
    const Schedule& about = task_.model.schedules[schedule];
    Traced count;
    for (std::size_t i = 0; i < switches_.size(); ++i) {
        if (switches_[i].schedule != schedule) continue;
        count += now.modes[i] - before.modes[i];
        if (!about.is_periodic) continue;
        const TracedVector times = v_.at(about.timings, now);
        const Traced first = choose(times[1] == times[1], times[1], task_.origin);
        const double slack = 1e-9 + 4 * task_.number.epsilon;
        count = choose(now.modes[i] < 0 || before.modes[i] + 1 > (times[2] - first) / times[0] * (1 + slack), 0, count);
    }
    doubt = doubt || count > 1;
    return count > 0;
}

/// In the order of the file, each seeing the jumps of those before.
void Watch::fire(Instant& instant, const Point& before, const TracedVector& are_true) const {
    const std::vector<const Event*> events = task_.model.all_events();
    const TracedVector were_true = v_.at(conditions_, before);
    Point& now = instant.after;
    for (std::size_t e = 0; e < events.size(); ++e) {
        const bool is_scheduled = e >= conditions_.size();
        instant.fired.push_back(is_scheduled ? is_due(e - conditions_.size(), before, now, instant.is_doubtful)
                                : task_.info.events[e].marks_peaks ? 0
                                                                   : are_true[e] && !were_true[e]);
    }
    std::vector<std::size_t> order(events.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](std::size_t e) { return std::pair(events[e]->place, e); });
    for (const std::size_t e : order) {
        const Traced fires = instant.fired[e];
        if (events[e]->stops) instant.stops = instant.stops || fires;
        if (events[e]->assignments.empty()) continue;
        Nodes formulas;
        for (const Assignment& set : events[e]->assignments) formulas.push_back(set.value);
        const TracedVector values = v_.at(formulas, now);
        for (std::size_t k = 0; const Assignment& set : events[e]->assignments) {
            Traced& target = (set.target == Space::Parameter ? now.parameters : now.x)[set.index];
            target = choose(fires, values[k++], target);
        }
        instant.has_jumped = instant.has_jumped || fires;
        instant.is_doubtful = instant.is_doubtful || (fires && !v_.are_finite(values));
    }
    if (!task_.info.is_sampled()) return;
    for (const std::size_t i : task_.info.nonnegative) now.x[i] = greater(now.x[i], Traced(0));
}

/// A function that is still at its level must be heading on, or else have bounced. Then it counts as back already.
void Watch::take_sides(Instant& instant, const Point& before) const {
    Point& now = instant.after;
    const TracedVector arriving = v_.at(functions_, before);
    const TracedVector leaving = v_.at(functions_, now);
    const TracedVector speeds = v_.at(slopes_, in_flow(before));
    const TracedVector headings = v_.at(slopes_, in_flow(now));
    const TracedVector roundings = v_.at(roundings_, now);
    const double shortest_flight = std::sqrt(task_.number.epsilon);
    const Traced piles_up = before.t - v_.run.last_instant < shortest_flight * (before.t - task_.origin);
    for (std::size_t i = 0; i < switches_.size(); ++i) {
        if (switches_[i].course || switches_[i].kind == Kind::Pin) continue;
        const auto old = range_of(v_.ranges, i);
        const Traced reach = (*reaches_)[i];
        const Traced has_crossed = old.excludes(arriving[i]);
        const Traced side = choose(arriving[i] < old.low, -1, 1);
        const Traced stays = has_crossed && magnitude(leaving[i] - arriving[i]) <= reaches_to_a_level * reach;
        const Traced goes_on = side * headings[i] > 0 && old.excludes(leaving[i]);
        const Traced bounces =
            stays && instant.has_jumped && side * headings[i] < 0 && side * speeds[i] > 0 && !piles_up;
        const Traced margin = range_of(instant.ranges, i).margin(leaving[i]);
        const Traced lands = !stays && leaving[i] != arriving[i] && headings[i] != 0 &&
                             margin <= reaches_to_a_level * (reach + roundings[i]);
        instant.is_doubtful = instant.is_doubtful || (stays && !goes_on && !bounces) || lands || !(margin >= 0) ||
                              old.margin(arriving[i]) < -reach;
        now.modes[i] = choose(bounces, before.modes[i], now.modes[i]);
        instant.ranges[3 * i] = choose(bounces, lesser(old.low, leaving[i]), instant.ranges[3 * i]);
        instant.ranges[3 * i + 1] = choose(bounces, greater(old.high, leaving[i]), instant.ranges[3 * i + 1]);
    }
}

Watch::Instant Watch::pass(const Point& before) const {
    Instant instant{.after = before, .ranges = v_.ranges, .only_turns = 1};
    Point& now = instant.after;
    settle(now, instant.ranges);

    // An equality holds for the instant of its crossing.
    Point momentary = now;
    Traced is_timed;
    const TracedVector g = v_.at(functions_, before);
    for (std::size_t i = 0; i < switches_.size(); ++i) {
        const Watched& about = switches_[i];
        const Traced has_crossed = range_of(v_.ranges, i).excludes(g[i]);
        if (about.kind == Kind::Zero) momentary.modes[i] = now.modes[i] || (has_crossed && !before.modes[i]);
        if (about.kind == Kind::Pin) instant.is_doubtful = instant.is_doubtful || has_crossed;
        if (!about.course) instant.only_turns = instant.only_turns && !has_crossed;
        if (about.is_timed && !about.schedule) is_timed = is_timed || has_crossed;
        if (!about.is_timed || task_.info.noises == 0) continue;
        // The driver splits a step of noise at such a time, unless that is a point of the grid.
        const Traced rounding = v_.at(roundings_, before)[i] + task_.number.epsilon * task_.plan.step.value_or(0) *
                                                                   magnitude(v_.at(slopes_, in_flow(before))[i]);
        const Traced is_between = range_of(v_.ranges, i).margin(g[i]) < -reaches_to_a_level * rounding;
        instant.is_doubtful = instant.is_doubtful || is_between;
    }
    const TracedVector are_true = v_.at(conditions_, momentary);
    fire(instant, before, are_true);
    // Only the driver locates a time so finely that t >= 1 comes before t > 1.
    Traced acting;
    for (std::size_t e = 0; e < instant.fired.size(); ++e) {
        const runtime::EventInfo& event = task_.info.events[e];
        if (event.stops || !event.targets.empty()) acting += instant.fired[e];
    }
    instant.is_doubtful = instant.is_doubtful || (is_timed && acting > 1);
    const TracedVector derivatives = in_flow(now).derivatives;
    for (std::size_t k = 0; k < now.derivatives.size(); ++k)
        now.derivatives[k] = choose(instant.has_jumped, derivatives[k], now.derivatives[k]);
    settle(now, instant.ranges);
    if (!task_.info.is_sampled()) take_sides(instant, before);

    // One event may set off another.
    const TracedVector still_true = v_.at(conditions_, now);
    for (std::size_t e = 0; e < conditions_.size(); ++e) {
        if (!task_.info.events[e].marks_peaks)
            instant.is_doubtful = instant.is_doubtful || (still_true[e] && !are_true[e]);
    }
    instant.restarts = instant.has_jumped || instant.stops;
    const TracedVector last = v_.at(functions_, now);
    for (std::size_t i = 0; i < switches_.size(); ++i) {
        if (switches_[i].in_rates) instant.restarts = instant.restarts || now.modes[i] != before.modes[i];
        if (switches_[i].kind == Kind::Pin) instant.is_doubtful = instant.is_doubtful || last[i] < 0;
    }
    return instant;
}

}  // namespace odec::compiler::device
