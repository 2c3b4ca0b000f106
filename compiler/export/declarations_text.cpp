// The types and the calls of an exported solver.
#include "compiler/export/c_texts.hpp"

namespace odec::compiler {

const std::string_view c_text::declarations = R"(
/* What a run has come to. All but $_bad_time hold until it is started again. */
enum {
    $_ok = 0,
    $_stopped = 1,       /* By an event of the model. */
    $_bad_time = -1,     /* The time lies behind the run, or is too large for the step. */
    $_not_finite = -2,   /* The step is too long for the method, or an equation has left its domain. */
    $_not_solved = -3,   /* The equations of a step could not be solved. */
    $_slides = -4,       /* The rates on both sides of a switch point at it. */
    $_piles_up = -5,     /* Events or switches come ever more often. */
    $_bad_schedule = -6, /* A period is not positive, or a time is not finite. */
    $_unstable = -7      /* The states have grown enormously, in steps that are nothing like their rates. */
};

/* A switching function g keeps its mode from low to high. The value at which the mode changes is its level. */
typedef struct {
    $_real low, high;
    $_real band;         /* By which the range reaches past the level, lest rounding decide the side. */
    $_real level, reach; /* Within reach of the level, g has not moved since it crossed. */
    int is_crossing, side;
    double bounced_at;
    int bounce_side, low_bounces;
} $_watch;

/* All of a run. It holds no pointer, so a copy is a checkpoint. Between two calls a host may change x and p. */
typedef struct {
    double t;
    $_real x[$_states + ($_states == 0)];
    $_real p[$_parameters + ($_parameters == 0)];
    $_real y[$_outputs + ($_outputs == 0)];
    long long steps, starting_steps; /* The latter are those of the former that the starter took. */
    int status;

    /* The rest is the solver's own. */
    int has_begun, is_stale;
    double origin, taken, due; /* Scheduled events have fired up to the second, and the next is at the third. */
    $_real first_peak, peak; /* The largest state at the start, and so far. */
    $_real first_x[$_states + 1], first_p[$_parameters + 1]; /* As the host set them before the start, or NaN. */
    $_real seen_x[$_states + 1], seen_p[$_parameters + 1];
    char is_given[$_parameters + 1];
    $_real mode[$_switches + 1];
    $_real g[3 * $_switches + 1]; /* The functions, their drifts, and the sizes of their terms. */
    $_watch watch[$_switches + 1];
    $_real were_true[$_conditions + 1];
    $_real window[$_window + 1]; /* The method's past points from the newest, which is at base, and then their rates. */
    double base, piece, proposal;
    long pieces;
    int points, crossings, failures, stray_steps, is_starters_turn;
} $_run;
)";

const std::string_view c_text::solver_calls = R"(
/* Starts at t with the model's own values. Until the first advance, a change of x or p is one of those values. */
void $_start($_run *run, double t);
/* Goes on to t, with the events of that time, and gives the status. */
int $_advance($_run *run, double t);
/* Changes p[parameter] as a sample of a smooth signal: the method keeps its past, which a change of p would discard. */
void $_feed($_run *run, int parameter, $_real value);
/* A sentence for a status. */
const char *$_message(int status);
)";

const std::string_view c_text::table_types = R"(
typedef void $_routine(const $_real *p, const $_real *mode, const $_real *clock, const $_real *state,
                       const $_real *extra, $_real *result);

/* The mode is g > 0; g >= 0; g == 0; the floor of g; the piece of a table; or whether a state is held at 0. */
enum { $_positive, $_nonnegative, $_zero, $_floor, $_piece, $_pin };

typedef struct {
    int kind, depth, state; /* It is deeper than any switch whose mode its function reads. */
    char in_rates, jumps, can_slide, is_timed, reads_input;
    long knot_count;
    const $_real *knots;
    $_real (*piece_at)($_real);
} $_switch;

typedef struct {
    $_routine *values;
    int first_target, targets;
    int condition; /* Negative for a scheduled event. */
    int first_timing, timings;
    char is_periodic, stops;
} $_event;

typedef struct {
    int parameter;
    $_routine *value;
} $_follower;
)";

}  // namespace odec::compiler
