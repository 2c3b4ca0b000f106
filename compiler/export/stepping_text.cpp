// The steps of an exported solver. As in runtime/stepping/fixed, they end on a grid that events do not move, and a
// tightly controlled starter goes wherever the method has too few points.
#include "compiler/export/c_texts.hpp"

namespace odec::compiler {

const std::string_view c_text::stepping = R"(
/* A step gives the next window, whether it failed, and where Newton's method began and should go on. */
enum { $_failure = $_window, $_guess, $_iterate = $_guess + $_unknowns, $_results = $_iterate + $_unknowns };

static double $_grid_point(const $_run *run, long long k) { return run->origin + (double)k * $_step; }
static double $_grid_slack(const $_run *run) { return 1e-9 * $_step + $_slack(run, fabs(run->t) + $_step); }

static void $_find_newest_rate($_run *run) {
    if ($_window > $_points * $_states) $_call($_rates, run, run->base, run->window, run->window + $_points * $_states);
}

/* The present point becomes the newest of the method's past. */
static void $_push($_run *run) {
    for (int i = $_window - 1; i >= $_states; --i) run->window[i] = run->window[i - $_states];
    $_copy(run->window, run->x, $_states);
    run->base = run->t;
    $_find_newest_rate(run);
    if (run->points < $_points) ++run->points;
}

/* A method that needs only one point can step from anywhere. */
static void $_restart($_run *run) {
    run->is_stale = run->points = run->failures = 0;
    if ($_needed_points == 1 || fabs(run->t - $_grid_point(run, run->steps)) <= $_grid_slack(run)) $_push(run);
}

/* Gives the error in tolerances. A second starter serves where the first has no value, as at the zero of a root. */
static $_real $_try_starter(const $_run *run, double t, const $_real *x, double h, $_real *next) {
    const $_real clock[] = {($_real)t, ($_real)h, $_rtol};
    $_real atol[$_states + 1], error = $_infinity;
    for (int i = 0; i <= $_states; ++i) atol[i] = $_atol(run);
    for (int k = 0; k < $_starters && !isfinite(error); ++k) {
        $_starter_list[k](run->p, run->mode, clock, x, atol, next);
        error = next[$_states];
    }
    return error;
}

/* One step under error control, to *end or else to an earlier time, which it writes there. A spike may need steps that
 * are too short for t to tell. */
static int $_starter_step($_run *run, double t, const $_real *x, double *end, $_real *next) {
    for (int attempt = 0; attempt < 100; ++attempt) {
        const int is_short = 1.01 * run->proposal < *end - t;
        const double to = is_short ? t + run->proposal : *end;
        const double h = is_short && run->proposal < 16 * $_slack(run, t) ? run->proposal : to - t;
        const $_real error = h > 0 ? $_try_starter(run, t, x, h, next) : $_infinity;
        const double wanted = h * (double)fmin@(fmax@(0.9@ * pow@(error, -1.0@ / $_starter_order), 0.1@), 6);
        if (!(h > 0)) break;
        /* A step that was cut short says little of longer ones. */
        run->proposal = error <= 1 && !is_short ? fmax(wanted, run->proposal) : wanted;
        if (!(error <= 1)) continue;
        *end = to;
        return $_ok;
    }
    return $_not_solved;
}

/* Repeats the method's step until Newton's method has converged. The guess is a flag, and then the unknowns. */
static int $_solve(const $_run *run, double h, $_real *guess, $_real *next, int *is_near_guess) {
    const $_real clock[] = {($_real)run->base, ($_real)h};
    const $_real noise = fmin@(1e6@, 1e-4@ / $_rtol), small = $_atol(run) + 1e-9@ * $_scale(run);
    $_real predicted[$_unknowns + 1] = {0}, before = $_infinity;
    for (int pass = 0; pass < 60; ++pass) {
        $_real change = 0;
        $_method(run->p, run->mode, clock, run->window, guess, next);
        if (!$_are_finite(next + $_iterate, $_unknowns)) break;
        if (pass == 0) $_copy(predicted, next + $_guess, $_unknowns);
        *is_near_guess = 1;
        for (int i = 0; i < $_unknowns; ++i) {
            const $_real value = next[$_iterate + i], newest = run->window[i % ($_states + ($_states == 0))];
            const $_real size = fmax@(fabs@(value), fabs@(newest));
            change = fmax@(change, fabs@(value - next[$_guess + i]) / ($_rtol * size + $_atol(run)));
            if (pass > 0 && fabs@(value - predicted[i]) > (size + small) / 4) *is_near_guess = 0;
            guess[1 + i] = value;
        }
        /* Cancellation in f can keep the changes above rounding. */
        if (next[$_failure] == 0 || ($_unknowns > 0 && (change <= 0.01@ || (change <= noise && change > before / 2))))
            return $_are_finite(next, $_states) ? $_ok : $_not_finite;
        if ($_unknowns == 0) break;
        before = change;
        guess[0] = 1;
    }
    return $_are_finite(next, $_states) ? $_not_solved : $_not_finite;
}

/* The method's own step, from its newest point. An implicit equation may have several solutions. The one that is meant
 * lies near the predictor, or else near what the starter finds. */
static int $_own_step($_run *run, double end, $_real *next) {
    const double h = fabs(end - run->base - $_step) <= 2 * $_grid_slack(run) ? $_step : end - run->base;
    $_real guess[$_unknowns + $_states + 1] = {0}, truth[$_states + 1] = {0}, size = 0, distance = 0;
    double t = run->base;
    int status, is_near_guess = 1;
    guess[0] = ($_real)($_is_implicit && (run->points < $_points || h != $_step));
    $_copy(guess + 1, run->window, $_states);
    status = $_solve(run, h, guess, next, &is_near_guess);
    if (!$_is_implicit || (status == $_ok && is_near_guess)) return status;
    $_copy(truth, run->window, $_states);
    for (int k = 0; k < 20000 && t < end; ++k) {
        double to = end;
        if ($_starter_step(run, t, truth, &to, next) != $_ok) return $_not_solved;
        $_copy(truth, next, $_states);
        t = to;
    }
    guess[0] = 1;
    $_copy(guess + 1, truth, $_states);
    status = $_solve(run, h, guess, next, &is_near_guess);
    for (int i = 0; i < $_states; ++i) {
        size = fmax@(size, fabs@(truth[i]) + fabs@(run->window[i]));
        distance = fmax@(distance, fabs@(next[i] - truth[i]));
    }
    return status == $_ok && distance > size + $_scale(run) ? $_not_solved : status;
}

/* A step may fail only for what lies past a crossing, as beyond a neuron's threshold. Shorter ones find out. */
static int $_recover($_run *run, double end, int status) {
    if ($_grace == 0 || ($_grace > 0 && $_starters > 0 && ++run->failures > $_grace)) return status;
    if ($_starters > 0) run->is_starters_turn = 1;
    else run->piece = (end - run->t) / 2;
    return $_starters > 0 || end - run->t > 4 * $_grid_slack(run) ? $_ok : status;
}

/* Whether the ends of a piece tell all: each function is monotone between them, or stays well within its range. */
static int $_is_resolved(const $_run *run, double end, const $_real *g) {
    for (int i = 0; i < $_switches; ++i) {
        const $_real length = ($_real)(end - run->t), change = g[i] - run->g[i];
        const $_real first = length * $_drift(run, i), last = length * g[$_switches + i];
        const $_real bend = fmax@(fabs@(first - change), fabs@(last - change));
        const $_watch *watch = &run->watch[i];
        const $_real margin = fmin@(fmin@(g[i], run->g[i]) - watch->low, watch->high - fmax@(g[i], run->g[i]));
        const int is_monotone = $_side_of(first) * $_side_of(change) >= 0 && $_side_of(last) * $_side_of(change) >= 0 &&
                                bend <= 3 * fabs@(change);
        if (!is_monotone && bend > 2 * $_rounding(run, i) && bend > 2 * margin) return 0;
    }
    return 1;
}

/* Moves the end of a piece back to just past its first crossing, by the Illinois method and then by halving. A shorter
 * step from the same point serves as the dense output. */
static int $_locate($_run *run, int is_own, double *end, $_real *next, $_real *g) {
    const double precision = (double)$_epsilon * $_step + 2 * DBL_EPSILON * fmax(fabs(run->t), fabs(*end));
    $_real inside_g[$_switches + 1] = {0}, trial_g[3 * $_switches + 1] = {0}, trial[$_results] = {0};
    $_real inside_weight = 1, outside_weight = 1;
    double inside = run->t;
    int last_side = 0;
    $_copy(inside_g, run->g, $_switches);
    for (int k = 0; *end - inside > precision; ++k) {
        const double width = *end - inside;
        double fraction = 1, t;
        for (int i = 0; i < $_switches; ++i) {
            const $_real bound = g[i] < run->watch[i].low ? run->watch[i].low : run->watch[i].high;
            const $_real gap = inside_weight * fabs@(inside_g[i] - bound), past = outside_weight * fabs@(g[i] - bound);
            if ($_excludes(&run->watch[i], g[i])) fraction = fmin(fraction, (double)(gap / (gap + past)));
        }
        t = inside + fmin(fmax((k < 16 ? fraction : 0.5) * width, precision / 2), width - precision / 2);
        if (!(t > inside && t < *end)) break;
        if (is_own && $_own_step(run, t, trial) != $_ok) return $_not_solved;
        if (!is_own && !isfinite($_try_starter(run, run->t, run->x, t - run->t, trial))) return $_not_solved;
        $_call($_switching, run, t, trial, trial_g);
        if ($_is_any_outside(run, trial_g)) {
            *end = t;
            $_copy(next, trial, $_window);
            $_copy(g, trial_g, 3 * $_switches);
            inside_weight /= last_side > 0 ? 2 : 1, outside_weight = 1, last_side = 1;
        } else {
            inside = t;
            $_copy(inside_g, trial_g, $_switches);
            outside_weight /= last_side < 0 ? 2 : 1, inside_weight = 1, last_side = -1;
        }
    }
    return $_ok;
}

/* As for a sample of a table that lies on the grid. */
static int $_crosses_at_end(const $_run *run, double end, const $_real *next) {
    $_real g[3 * $_switches + 1] = {0};
    $_call($_switching, run, end - 4 * (double)$_epsilon * fabs(end), next, g);
    return !$_is_any_outside(run, g);
}

/* Whether the last step has led to a huge state, and is far from the trapezoidal rule. */
static int $_has_gone_astray(const $_run *run) {
    $_real before[$_states + 1] = {0}, after[$_states + 1] = {0}, size = 0, mismatch = 0;
    for (int i = 0; i < $_states; ++i) size = fmax@(size, fabs@(run->x[i]));
    if (!(size > 1e9@ * run->first_peak)) return 0;
    $_call($_rates, run, run->base, run->window, before);
    $_call($_rates, run, run->t, run->x, after);
    for (int i = 0; i < $_states; ++i) {
        const $_real change = ($_real)(run->t - run->base) / 2 * (before[i] + after[i]);
        mismatch = fmax@(mismatch, fabs@(change - (run->x[i] - run->window[i])));
    }
    return mismatch > size / 5;
}

/* The run has reached the next point of the grid. */
static void $_arrive($_run *run, int is_own, const $_real *next) {
    const int is_whole = is_own && fabs(run->t - run->base - $_step) <= 2 * $_grid_slack(run);
    /* A stiff transient looks the same, but for a step or two. */
    run->stray_steps = is_own && $_has_gone_astray(run) ? run->stray_steps + 1 : 0;
    if (run->stray_steps > 8) run->status = $_unstable;
    ++run->steps;
    run->starting_steps += !is_own;
    run->pieces = run->crossings = run->is_starters_turn = 0;
    if (!is_whole && $_needed_points == 1) run->points = 0;
    if (!is_whole) {
        $_push(run);
        return;
    }
    $_copy(run->window, next, $_window);
    run->base = run->t;
    if (run->points < $_points) ++run->points;
}

/* Goes towards the goal, but no further than the next point of the grid, scheduled time or crossing. What lies between
 * two points does not enter the method's past, so the times that a host asks for change none of its steps. */
static int $_take_piece($_run *run, double goal) {
    const double point = $_grid_point(run, run->steps + 1), slack = $_grid_slack(run);
    double end = run->due < goal - $_slack(run, goal) ? run->due : goal;
    $_real next[$_results] = {0}, g[3 * $_switches + 1] = {0};
    int is_own, status, has_crossed = 0;
    if (run->is_stale) $_restart(run);
    if (end > point + slack) end = point;
    if (run->t + run->piece < end - slack) end = run->t + run->piece;
    if (++run->pieces > 200000) return $_not_solved;
    is_own = run->points >= $_needed_points && !run->is_starters_turn && ($_needed_points == 1 || end >= point - slack);
    status = is_own ? $_own_step(run, end, next) : $_starter_step(run, run->t, run->x, &end, next);
    if (status != $_ok) return is_own ? $_recover(run, end, status) : status;

    if ($_switches > 0) {
        $_call($_switching, run, end, next, g);
        if (end - run->t > fmax($_step / 200, 4 * slack) && !$_is_resolved(run, end, g)) {
            run->piece = (end - run->t) / 2;
            return $_ok;
        }
        has_crossed = $_is_any_outside(run, g);
        if (has_crossed && is_own && $_needed_points > 1) {
            run->is_starters_turn = !$_crosses_at_end(run, end, next);
            if (run->is_starters_turn) return $_ok;
        } else if (has_crossed && $_locate(run, is_own, &end, next, g) != $_ok) {
            return $_not_solved;
        }
        if (has_crossed && ++run->crossings > 1000 + 10 * $_switches) return $_piles_up;
    }
    run->t = end;
    run->piece = fmin(2 * run->piece, 2 * $_step);
    $_copy(run->x, next, $_states);
    $_copy(run->g, g, 3 * $_switches);
    $_narrow_bands(run);
    if (end >= point - slack) $_arrive(run, is_own, next);
    if (run->status == $_ok && (has_crossed || run->due <= end + $_slack(run, end))) {
        run->pieces = run->is_starters_turn = 0;
        $_pass_instant(run, 1);
    }
    return run->status;
}

void $_start($_run *run, double t) {
    $_reset(run, t);
    if (run->status == $_ok) $_pass_instant(run, 1);
    $_publish(run);
}

int $_advance($_run *run, double t) {
    $_notice(run);
    if (run->status != $_ok) return run->status;
    if (!(t >= run->t - $_grid_slack(run)) || !($_step > 16 * $_slack(run, t))) return $_bad_time;
    run->has_begun = 1;
    run->pieces = 0;
    while (run->status == $_ok && run->t < t) run->status = $_take_piece(run, t);
    $_publish(run);
    return run->status;
}

void $_feed($_run *run, int parameter, $_real value) {
    $_notice(run);
    if (parameter < 0 || parameter >= $_parameters) return;
    run->p[parameter] = value;
    if (!run->has_begun || run->status != $_ok || !isfinite(value)) {
        $_notice(run);
        return;
    }
    $_follow(run);
    $_pass_instant(run, 0);
    if ($_needed_points == 1) run->is_stale = 1;
    else $_find_newest_rate(run);
    $_publish(run);
}
)";

}  // namespace odec::compiler
