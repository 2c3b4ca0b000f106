// An exported run's start, its switches and its events. The rules are those of runtime/events, less sliding and masks.
#include "compiler/export/c_texts.hpp"

namespace odec::compiler {

const std::string_view c_text::instants = R"(
const char *$_message(int status) {
    switch (status) {
        case $_ok: return "the run can go on";
        case $_stopped: return "an event has stopped the run";
        case $_bad_time: return "the time lies behind the run, or is too large for the step";
        case $_not_finite: return "a value is not finite: the step is too long, or an equation has left its domain";
        case $_not_solved: return "the equations of a step could not be solved; try a shorter step";
        case $_slides: return "the solution slides along a switch, which is not solved; smooth the jump with tanh";
        case $_piles_up: return "events or switches come ever more often, or set each other off without end";
        case $_bad_schedule: return "a period of a schedule is not positive, or one of its times is not finite";
        case $_unstable: return "the method is unstable at this step; try a shorter one, or a method for stiff models";
        default: return "there is no such status";
    }
}

static int $_differ($_real a, $_real b) { return a != b && (a == a || b == b); }
static int $_side_of($_real value) { return (value > 0) - (value < 0); }

static void $_copy($_real *to, const $_real *from, int count) {
    for (int i = 0; i < count; ++i) to[i] = from[i];
}

static int $_are_finite(const $_real *values, int count) {
    for (int i = 0; i < count; ++i) {
        if (!isfinite(values[i])) return 0;
    }
    return 1;
}

static void $_call($_routine *routine, const $_run *run, double t, const $_real *x, $_real *result) {
    const $_real clock = ($_real)t;
    routine(run->p, run->mode, &clock, x, NULL, result);
}

/* Two times that are this close are one. */
static double $_slack(const $_run *run, double t) { return 4 * DBL_EPSILON * fmax(fabs(t), fabs(run->origin)); }

/* The size of the states, where that is below 1. */
static $_real $_scale(const $_run *run) { return run->peak > 0 && run->peak < 1 ? run->peak : 1; }
static $_real $_atol(const $_run *run) { return $_rtol / 100 * $_scale(run) + $_least; }

/* A parameter follows its definition until it is given another value. */
static void $_follow($_run *run) {
    for (int k = 0; k < $_followers; ++k) {
        const int i = $_follower_list[k].parameter;
        $_real value;
        $_call($_follower_list[k].value, run, run->t, run->x, &value);
        if ($_differ(run->p[i], run->seen_p[i])) run->is_given[i] = (char)$_differ(run->p[i], value);
        if (!run->is_given[i]) run->p[i] = value;
    }
    $_copy(run->seen_p, run->p, $_parameters);
}

/* Switches. A side is -1 below the level, 1 above it, and 0 on it. */

static void $_evaluate($_run *run) { $_call($_switching, run, run->t, run->x, run->g); }
static $_real $_drift(const $_run *run, int i) { return run->g[$_switches + i]; }
static int $_excludes(const $_watch *watch, $_real g) { return g < watch->low || g > watch->high; }

static int $_is_any_outside(const $_run *run, const $_real *g) {
    for (int i = 0; i < $_switches; ++i) {
        if ($_excludes(&run->watch[i], g[i])) return 1;
    }
    return 0;
}

/* How far the rounding of t and x may move a function. */
static $_real $_rounding(const $_run *run, int i) {
    const $_real by_time = fabs@($_drift(run, i)) * ($_real)$_slack(run, run->t);
    const $_real by_terms = 4 * $_epsilon * run->g[2 * $_switches + i];
    return (isfinite(by_time) ? by_time : 0) + (isfinite(by_terms) ? by_terms : 0);
}

static int $_has_stayed(const $_run *run, int i) {
    return fabs@(run->g[i] - run->watch[i].level) <= run->watch[i].reach + $_rounding(run, i);
}

static $_real $_level_near(int i, $_real g) {
    const $_switch *about = &$_switch_list[i];
    if (about->kind == $_piece && g == g) {
        const long k = (long)about->piece_at(g);
        const int is_lower = k == about->knot_count || (k > 0 && g - about->knots[k - 1] <= about->knots[k] - g);
        return about->knots[k - is_lower];
    }
    return about->kind == $_floor ? round@(g) : 0;
}

/* The mode and the range for that value. If it is a level, the side decides. */
static void $_set_mode($_run *run, int i, $_real g, int side) {
    const $_switch *about = &$_switch_list[i];
    $_real mode = 0, low = -$_infinity, high = $_infinity;
    if (g != g) {
        low = $_infinity, high = -$_infinity;
    } else if (about->kind == $_floor) {
        low = mode = side < 0 ? ceil@(g) - 1 : floor@(g);
        high = fmax@(g, nextafter@(mode + 1, -$_infinity));
    } else if (about->kind == $_piece) {
        long k = (long)about->piece_at(g);
        if (side < 0 && k > 0 && about->knots[k - 1] == g) --k;
        mode = ($_real)k;
        if (k > 0) low = about->knots[k - 1];
        if (k < about->knot_count) high = nextafter@(about->knots[k], -$_infinity);
    } else {
        if (g != 0) side = $_side_of(g);
        if (side == 0 && about->kind != $_zero) side = about->kind == $_positive ? -1 : 1;
        mode = ($_real)(about->kind == $_zero ? side == 0 : side > 0);
        if (side >= 0) low = side == 0 || about->kind == $_nonnegative ? 0 : nextafter@(0, 1);
        if (side <= 0) high = side == 0 || about->kind == $_positive ? 0 : nextafter@(0, -1);
    }
    run->mode[i] = mode;
    run->watch[i].low = low, run->watch[i].high = high, run->watch[i].band = 0;
}

/* Errors take a state that is near 0 a little below it, and that must not count as a crossing. */
static void $_set_pin($_run *run, int i, int is_held) {
    if (is_held) run->x[$_switch_list[i].state] = 0, run->is_stale = 1;
    run->mode[i] = ($_real)is_held;
    run->watch[i].low = is_held ? 0 : -100 * $_atol(run);
    run->watch[i].high = $_infinity;
}

/* A corner whose function has sunk to the tolerance is crossed by the error of each step. f is continuous there, so a
 * band as wide as those errors costs nothing. */
static int $_hovers(const $_run *run, int i) { return !$_switch_list[i].jumps && run->crossings > 20; }

/* The mode of that side of the level, with a range that holds g wherever it is. */
static void $_take_side($_run *run, int i, int side) {
    $_watch *watch = &run->watch[i];
    const $_real margin = 2 * $_rounding(run, i) + ($_hovers(run, i) ? 100 * $_atol(run) : 0);
    $_set_mode(run, i, watch->level, side);
    if (side >= 0) watch->low = fmin@(watch->low, run->g[i] - margin);
    if (side <= 0) watch->high = fmax@(watch->high, run->g[i] + margin);
    watch->band = fabs@(run->g[i] - watch->level) + margin + $_least;
}

/* After each step. */
static void $_narrow_bands($_run *run) {
    for (int i = 0; i < $_states; ++i) run->peak = fmax@(run->peak, fabs@(run->x[i]));
    for (int i = 0; i < $_switches; ++i) {
        const $_watch *watch = &run->watch[i];
        if ($_excludes(watch, run->g[i])) continue;
        if ($_switch_list[i].kind == $_pin && run->mode[i] == 0 && run->g[i] >= 0) $_set_pin(run, i, 0);
        if (watch->band > 0 && fabs@(run->g[i] - watch->level) > 16 * watch->band) $_set_mode(run, i, run->g[i], 0);
    }
}

/* Inner switches first, since their modes enter the functions of the outer ones. A pin can change twice. */
static void $_settle($_run *run) {
    for (int round = 0; $_switches > 0; ++round) {
        int depth = -1;
        $_evaluate(run);
        for (int i = 0; i < $_switches; ++i) {
            if ($_excludes(&run->watch[i], run->g[i]) && (depth < 0 || $_switch_list[i].depth < depth))
                depth = $_switch_list[i].depth;
        }
        if (depth < 0 || round > 3 * $_switches + 3) return;
        for (int i = 0; i < $_switches; ++i) {
            if ($_switch_list[i].depth != depth || !$_excludes(&run->watch[i], run->g[i])) continue;
            if ($_switch_list[i].kind == $_pin) $_set_pin(run, i, run->mode[i] == 0);
            else $_set_mode(run, i, run->g[i], 0);
        }
    }
}

/* A pin watches only the rate of its state, and so does not see a jump take the state off 0. */
static void $_review_pins($_run *run) {
    for (int i = 0; i < $_switches; ++i) {
        const $_switch *about = &$_switch_list[i];
        if (about->kind == $_pin && run->mode[i] != 0 && run->x[about->state] != 0)
            $_set_pin(run, i, run->x[about->state] < 0);
    }
}

/* Notes the functions that have left their ranges, and gives a bound on how long ago they did. */
static $_real $_collect_crossings($_run *run) {
    $_real lateness = 0;
    for (int i = 0; i < $_switches; ++i) {
        const $_switch *about = &$_switch_list[i];
        $_watch *watch = &run->watch[i];
        /* An equality that ceases to hold fires nothing. */
        if (about->kind == $_pin || (about->kind == $_zero && run->mode[i] != 0)) continue;
        if (!$_excludes(watch, run->g[i]) || watch->low > watch->high) continue;
        /* A bounce lower than the method's error seems to land while still rising, and would go through the floor. */
        watch->side = run->g[i] < watch->low ? -1 : 1;
        if ((watch->band > 0 || run->t - watch->bounced_at <= 2 * $_step) && watch->side == watch->bounce_side &&
            $_side_of($_drift(run, i)) != watch->side && !about->reads_input)
            run->status = $_piles_up;
        watch->is_crossing = 1;
        watch->level = $_level_near(i, watch->side < 0 ? watch->low : watch->high);
        watch->reach = fabs@(run->g[i] - watch->level) + $_rounding(run, i);
        if (isfinite(watch->reach / $_drift(run, i))) lateness = fmax@(lateness, watch->reach / fabs@($_drift(run, i)));
    }
    return lateness;
}

/* Where an inner switch has made g jump onto its level, as mod(t, p) does onto 0, rounding must not decide the side.
 * Going the other way, an equality can be a rounding short of its crossing when the jump takes it away. */
static void $_touch($_run *run, int i, $_real before, $_real lateness) {
    const $_switch *about = &$_switch_list[i];
    const $_real level = $_level_near(i, run->g[i]);
    const $_real reach = $_rounding(run, i) + 2 * lateness * fabs@($_drift(run, i));
    const int lands = fabs@(run->g[i] - level) <= reach;
    const int falls_short = about->kind == $_zero && fabs@(before) <= reach && before * $_drift(run, i) < 0;
    if (about->depth == 0 || about->kind == $_pin || !(fabs@(run->g[i] - before) > 4 * reach)) return;
    if (!lands && !falls_short) return;
    run->watch[i].is_crossing = 1, run->watch[i].side = 0, run->watch[i].level = level, run->watch[i].reach = reach;
    $_take_side(run, i, 0);
}

/* Events. */

/* How many of an event's times are not after that one. Lowers *next to the first that is. */
static double $_count_times($_run *run, const $_event *event, const double *timings, double time, double *next) {
    const double *own = timings + event->first_timing;
    double count = 0;
    if (event->is_periodic) {
        const double period = own[0], first = own[1], last = own[2] + $_slack(run, own[2]);
        const double most = fmax(0, floor((last - first) / period + 1e-9) + 1);
        if (!(period > 16 * $_slack(run, time)) || !isfinite(period) || !isfinite(first) || last != last)
            run->status = $_bad_schedule;
        count = fmin(fmax(floor((time - first) / period) + 1, 0), most);
        if (count < most && first + count * period <= time) count += 1;
        if (count > 0 && first + (count - 1) * period > time) count -= 1;
        if (count < most) *next = fmin(*next, first + count * period);
        return count;
    }
    for (int k = 0; k < event->timings; ++k) {
        if (!isfinite(own[k])) run->status = $_bad_schedule;
        if (own[k] <= time) count += 1;
        else *next = fmin(*next, own[k]);
    }
    return count;
}

/* Says how often each scheduled event is due. Their times are doubles at any precision, so that they do not drift. */
static void $_take_schedules($_run *run, double *due) {
    const double now = run->t + $_slack(run, run->t);
    double p[$_parameters + 1] = {0}, timings[$_timings + 1] = {0}, earlier = HUGE_VAL;
    for (int i = 0; i < $_parameters; ++i) p[i] = (double)run->p[i];
    $_timing(p, NULL, &run->origin, NULL, NULL, timings);
    run->due = HUGE_VAL;
    for (int e = 0; e < $_events; ++e) {
        due[e] = $_count_times(run, &$_event_list[e], timings, now, &run->due) -
                 $_count_times(run, &$_event_list[e], timings, run->taken, &earlier);
    }
    run->taken = now;
}

/* Those whose conditions have turned true are due once. Says whether any event is due. */
static int $_find_due(const $_run *run, $_real *are_true, double *due) {
    int is_any = 0;
    $_call($_triggers, run, run->t, run->x, are_true);
    for (int e = 0; e < $_events; ++e) {
        const int k = $_event_list[e].condition;
        if (k >= 0) due[e] = are_true[k] != 0 && run->were_true[k] == 0;
        is_any |= due[e] > 0;
    }
    return is_any;
}

/* In the order of the file, each seeing the jumps of those before. Says whether any has set a value. */
static int $_fire($_run *run, const double *due) {
    int has_jumped = 0;
    for (int e = 0; e < $_events; ++e) {
        const $_event *event = &$_event_list[e];
        if (due[e] > 0 && event->stops && run->status == $_ok) run->status = $_stopped;
        for (double k = 0; k < due[e] && event->targets > 0; ++k) {
            $_real values[$_most_targets + 1] = {0};
            $_call(event->values, run, run->t, run->x, values);
            for (int j = 0; j < event->targets && j < $_most_targets; ++j) {
                const int target = $_target_list[event->first_target + j], i = target - $_states;
                if (!isfinite(values[j])) run->status = $_not_finite;
                else if (i < 0) run->x[target] = values[j];
                else if (i < $_parameters) run->p[i] = run->seen_p[i] = values[j], run->is_given[i] = 1;
            }
            $_follow(run);
            has_jumped = run->is_stale = 1;
        }
    }
    return has_jumped;
}

/* A jump that leaves g as it was, but for rounding, must not take it back over the level to fire again. One that
 * resets g to the level has truly made the condition false. A state that is well past the level tells them apart. */
static void $_keep_side($_run *run, int i, const $_run *before, const double *fired) {
    $_run trial = *before;
    $_real nudge;
    for (int k = 0; k < $_states; ++k) {
        const $_real probe = ($_real)(k % 2 == 0 ? 1 : -1) * (1 + sin@(($_real)k + 1) / 2);
        trial.x[k] += cbrt@($_epsilon) * probe * (fabs@(trial.x[k]) + $_scale(run) / 100);
    }
    $_evaluate(&trial);
    nudge = trial.g[i] - before->g[i];
    $_fire(&trial, fired);
    $_evaluate(&trial);
    if (nudge != 0 && (trial.g[i] - run->g[i]) / nudge > 1e-3@) $_take_side(run, i, run->watch[i].side);
}

static int $_lands_on($_real level, $_real before, $_real after) {
    return after != before && fabs@(after - level) <= (1e-6@ + 64 * $_epsilon) * fabs@(after - before);
}

/* An angle wrapped from pi lands on the threshold at -pi, whose event would only wrap it back. There it counts as
 * being on the side that it is heading for. */
static void $_cancel_returns($_run *run, const $_run *before, const double *due) {
    $_run trial = *run;
    $_fire(&trial, due);
    $_evaluate(&trial);
    for (int i = 0; i < $_switches; ++i) {
        const $_real level = $_level_near(i, run->g[i]);
        if ($_switch_list[i].kind == $_pin || $_side_of($_drift(run, i)) == 0) continue;
        if (!$_lands_on(level, before->g[i], run->g[i]) || !$_lands_on(before->g[i], run->g[i], trial.g[i])) continue;
        run->watch[i].level = level;
        $_take_side(run, i, $_side_of($_drift(run, i)));
    }
    $_settle(run);
}

/* Fires what is due, and all that it sets off. Says whether a value has jumped. */
static int $_react($_run *run, double *due) {
    $_real are_true[$_conditions + 1] = {0};
    int has_jumped = 0, is_any = $_find_due(run, are_true, due);
    for (int round = 0; is_any && run->status >= 0; ++round) {
        const $_run before = *run;
        if (round == 100) run->status = $_piles_up;
        $_copy(run->were_true, are_true, $_conditions);
        has_jumped |= $_fire(run, due);
        $_review_pins(run);
        $_evaluate(run);
        for (int i = 0; i < $_switches; ++i) {
            const $_watch *watch = &run->watch[i];
            if (watch->is_crossing && $_excludes(watch, run->g[i]) && $_has_stayed(run, i))
                $_keep_side(run, i, &before, due);
        }
        $_settle(run);
        for (int e = 0; e < $_events; ++e) due[e] = 0;
        if ($_find_due(run, are_true, due)) $_cancel_returns(run, &before, due);
        is_any = $_find_due(run, are_true, due);
    }
    $_copy(run->were_true, are_true, $_conditions);
    return has_jumped;
}

/* Gives a function that is still at its level the side that it will be on a moment later. After a bounce it is a
 * rounding error past the level, and counts as back already, or a bounce too small to get there would fall through. */
static void $_depart($_run *run, int i, int has_jumped) {
    const $_switch *about = &$_switch_list[i];
    $_watch *watch = &run->watch[i];
    const int heading = $_side_of($_drift(run, i)), is_momentary = watch->side == 0 || about->kind == $_zero;
    if (!$_has_stayed(run, i)) {
        if (is_momentary) $_set_mode(run, i, run->g[i], 0);
    } else if (has_jumped && heading * watch->side < 0) {
        const int is_low = fabs@($_drift(run, i)) * ($_real)(run->t - watch->bounced_at) < 100 * $_rounding(run, i);
        watch->low_bounces = is_low ? watch->low_bounces + 1 : 0;
        watch->bounced_at = run->t, watch->bounce_side = watch->side;
        if (watch->low_bounces > 10) run->status = $_piles_up;
        $_take_side(run, i, heading);
    } else if (is_momentary) {
        const int is_on_level = watch->side == 0 || run->g[i] == watch->level;
        $_take_side(run, i, is_on_level || (has_jumped && heading != 0) ? heading : watch->side);
    } else if (about->can_slide && !about->reads_input && heading * watch->side < 0) {
        run->status = $_slides;
    } else if ($_hovers(run, i)) {
        $_take_side(run, i, watch->side);
    }
}

/* All that happens at the present time. The solution has arrived there, or else the host has changed x or p. */
static void $_pass_instant($_run *run, int has_arrived) {
    $_real modes[$_switches + 1] = {0}, before[$_switches + 1] = {0}, lateness = 0;
    double due[$_events + 1] = {0};
    int has_jumped;
    $_copy(modes, run->mode, $_switches);
    if (!has_arrived) $_review_pins(run), run->taken = run->t + $_slack(run, run->t);
    $_evaluate(run);
    $_copy(before, run->g, $_switches);
    if (has_arrived) lateness = $_collect_crossings(run);
    $_settle(run);
    for (int i = 0; i < $_switches && has_arrived; ++i) {
        $_touch(run, i, before[i], lateness);
        /* An equality holds for the instant of its crossing. */
        if (run->watch[i].is_crossing && $_switch_list[i].kind == $_zero) $_take_side(run, i, 0);
    }
    $_settle(run);
    $_take_schedules(run, due);
    has_jumped = $_react(run, due);
    for (int i = 0; i < $_switches; ++i) {
        if (run->watch[i].is_crossing && run->status == $_ok) $_depart(run, i, has_jumped);
        run->watch[i].is_crossing = 0;
    }
    $_settle(run);
    if (run->status == $_ok) $_react(run, due);
    for (int i = 0; i < $_switches; ++i) run->is_stale |= $_switch_list[i].in_rates && run->mode[i] != modes[i];
}

/* A run. */

/* The values at the start, before its events. A condition that is true there does not fire. */
static void $_begin($_run *run) {
    run->t = run->origin;
    run->taken = nextafter(run->t - $_slack(run, run->t), -HUGE_VAL);
    run->is_stale = 1;
    run->peak = 0;
    $_default_parameters(run->p);
    for (int i = 0; i < $_parameters; ++i) {
        const int is_set = run->first_p[i] == run->first_p[i];
        run->seen_p[i] = is_set ? ($_real)NAN : run->p[i];
        run->is_given[i] = 0;
        if (is_set) run->p[i] = run->first_p[i];
    }
    $_follow(run);
    $_initial_state(($_real)run->t, run->p, run->x);
    for (int i = 0; i < $_states; ++i) {
        if (run->first_x[i] == run->first_x[i]) run->x[i] = run->first_x[i];
        run->peak = fmax@(run->peak, fabs@(run->x[i]));
    }
    run->first_peak = run->peak > 0 ? run->peak : 1;
    run->status = !isfinite(run->t) ? $_bad_time : $_are_finite(run->x, $_states) ? $_ok : $_not_finite;
    for (int i = 0; i < $_switches; ++i) {
        const $_watch fresh = {$_infinity, -$_infinity, 0, 0, 0, 0, 0, -HUGE_VAL, 0, 0};
        run->watch[i] = fresh;
        run->mode[i] = 0;
        if ($_switch_list[i].kind == $_pin) $_set_pin(run, i, 0);
    }
    $_settle(run);
    $_call($_triggers, run, run->t, run->x, run->were_true);
}

static void $_reset($_run *run, double t) {
    unsigned char *bytes = (unsigned char *)run;
    for (size_t i = 0; i < sizeof *run; ++i) bytes[i] = 0;
    for (int i = 0; i < $_states; ++i) run->first_x[i] = ($_real)NAN;
    for (int i = 0; i < $_parameters; ++i) run->first_p[i] = ($_real)NAN;
    run->origin = t;
    run->piece = 2 * $_step;
    run->proposal = $_step;
    $_begin(run);
}

/* Makes x and y what the host should see. */
static void $_publish($_run *run) {
    for (int k = 0; k < $_bounded; ++k) {
        if (run->x[$_bounded_list[k]] < 0) run->x[$_bounded_list[k]] = 0;
    }
    $_call($_output_values, run, run->t, run->x, run->y);
    $_copy(run->seen_x, run->x, $_states);
}

/* Says whether the host has changed a value, and keeps any such as a value for the start. */
static int $_compare($_run *run, const $_real *values, const $_real *seen, $_real *first, int count) {
    int has_changed = 0;
    for (int i = 0; i < count; ++i) {
        if (!$_differ(values[i], seen[i])) continue;
        if (!isfinite(values[i])) run->status = $_not_finite, run->has_begun = 1;
        first[i] = values[i];
        has_changed = 1;
    }
    return has_changed;
}

/* Takes up what the host has written to x and p. */
static void $_notice($_run *run) {
    int has_changed = $_compare(run, run->x, run->seen_x, run->first_x, $_states);
    has_changed |= $_compare(run, run->p, run->seen_p, run->first_p, $_parameters);
    if (!has_changed) return;
    if (!run->has_begun) $_begin(run);
    if (run->status != $_ok) return;
    $_follow(run);
    run->is_stale = 1;
    $_pass_instant(run, !run->has_begun);
    $_publish(run);
}
)";

}  // namespace odec::compiler
