// The functions of FMI 2.0, over an exported run.
#include "compiler/export/c_texts.hpp"

namespace odec::compiler {

const std::string_view c_text::fmi_common = R"(
/* FMI 2.0. The file needs none of the standard's headers, but gives way to them if they come first. */
#include <string.h>

#ifdef fmi2Functions_h
#define ODEC_FMI(name) name
#else
#define ODEC_JOIN_NOW(a, b) a##b
#define ODEC_JOIN(a, b) ODEC_JOIN_NOW(a, b)
#if defined _WIN32
#define ODEC_VISIBLE __declspec(dllexport)
#elif defined __GNUC__
#define ODEC_VISIBLE __attribute__((visibility("default")))
#else
#define ODEC_VISIBLE
#endif
#ifdef FMI2_FUNCTION_PREFIX
#define ODEC_FMI(name) ODEC_JOIN(FMI2_FUNCTION_PREFIX, name)
#else
#define ODEC_FMI(name) name
#endif
typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error, fmi2Fatal, fmi2Pending } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;
typedef enum { fmi2DoStepStatus, fmi2PendingStatus, fmi2LastSuccessfulTime, fmi2Terminated } fmi2StatusKind;
typedef struct {
    void (*logger)(void *, const char *, fmi2Status, const char *, const char *, ...);
    void *(*allocateMemory)(size_t, size_t);
    void (*freeMemory)(void *);
    void (*stepFinished)(void *, fmi2Status);
    void *componentEnvironment;
} fmi2CallbackFunctions;
typedef struct {
    int newDiscreteStatesNeeded, terminateSimulation, nominalsOfContinuousStatesChanged;
    int valuesOfContinuousStatesChanged, nextEventTimeDefined;
    double nextEventTime;
} fmi2EventInfo;
#endif
#ifndef ODEC_VISIBLE
#define ODEC_VISIBLE
#endif
#define ODEC_CALL(name) ODEC_VISIBLE fmi2Status ODEC_FMI(name)

/* Value references count the states, their rates, the outputs and the parameters. */
enum { $_first_output = 2 * $_states, $_first_parameter = $_first_output + $_outputs };
enum { $_variables = $_first_parameter + $_parameters };
/* When a host may set a variable: never, before the start, at any instant, or at any time. */
enum { $_calculated, $_initial, $_tunable, $_input };
enum {
    $_instantiated = 1, $_initializing = 2, $_in_event = 4, $_in_continuous_time = 8, $_between_steps = 16,
    $_terminated = 32, $_starting = 3, $_running = 28, $_started = 62
};

typedef struct {
    char guid[sizeof $_guid];
    fmi2Type type;
    int phase;
    $_run run;
    double span;
    /* For Model Exchange. */
    int has_arrived, is_disturbed, close_instants;
    double last_instant, next_instant;
} $_fmu_state;

typedef struct {
    $_fmu_state now;
    fmi2CallbackFunctions host;
    char *name;
} $_fmu;

static fmi2Status $_report(const $_fmu *fmu, fmi2Status status, const char *call, const char *cause) {
    const char *category = status == fmi2Error ? "logStatusError" : "logStatusDiscard";
    if (fmu != NULL && fmu->host.logger != NULL) {
        fmu->host.logger(fmu->host.componentEnvironment, fmu->name, status, category, "%s at t = %g: %s", call,
                         fmu->now.run.t, cause);
    }
    return status;
}

#define ODEC_REQUIRE(condition, cause) \
    if (!(condition)) return $_report(fmu, fmi2Error, __func__, cause)
#define ODEC_ENTER(phases) \
    $_fmu *const fmu = ($_fmu *)instance; \
    ODEC_REQUIRE(fmu != NULL && (fmu->now.phase & (phases)) != 0, "this call is not allowed in the present mode")
#define ODEC_REQUIRE_SOUND_RUN() ODEC_REQUIRE(fmu->now.run.status >= 0, $_message(fmu->now.run.status))

static void $_reset_state($_fmu_state *state) {
    $_reset(&state->run, $_start_time);
    state->phase = $_instantiated;
    state->span = $_span;
    state->has_arrived = state->is_disturbed = state->close_instants = 0;
    state->last_instant = -HUGE_VAL;
    state->next_instant = HUGE_VAL;
}

/* What the solution has brought about comes before anything that the host changes at the same time. */
static void $_pass_arrival($_fmu_state *state) {
    if (!state->has_arrived || state->run.status != $_ok) return;
    state->has_arrived = 0;
    $_pass_instant(&state->run, 1);
    $_publish(&state->run);
}

/* Values are set one by one, and take effect together. */
static void $_update($_fmu_state *state) {
    if ((state->phase & $_starting) != 0) $_begin(&state->run);
    if (state->phase == $_between_steps) $_notice(&state->run);
}

ODEC_VISIBLE const char *ODEC_FMI(fmi2GetTypesPlatform)(void) { return "default"; }
ODEC_VISIBLE const char *ODEC_FMI(fmi2GetVersion)(void) { return "2.0"; }

/* Only errors are logged, and those always are. */
ODEC_CALL(fmi2SetDebugLogging)(void *instance, int is_on, size_t count, const char *const categories[]) {
    (void)is_on, (void)count, (void)categories;
    return instance != NULL ? fmi2OK : fmi2Error;
}

ODEC_VISIBLE void *ODEC_FMI(fmi2Instantiate)(const char *name, fmi2Type type, const char *guid, const char *resources,
                                            const fmi2CallbackFunctions *host, int is_visible, int logs) {
    const char *fault = NULL;
    $_fmu *fmu = NULL;
    (void)resources, (void)is_visible, (void)logs;
    if (host == NULL || name == NULL) return NULL;
    if (host->allocateMemory == NULL || host->freeMemory == NULL) fault = "the host gives no functions for memory";
    else if (guid == NULL || strcmp(guid, $_guid) != 0) fault = "the GUID is that of another unit";
    else if (type != fmi2ModelExchange && $_step == 0) fault = "the unit was exported without a step";
    else fmu = ($_fmu *)host->allocateMemory(1, sizeof *fmu + strlen(name) + 1);
    if (fmu == NULL) {
        if (host->logger != NULL) {
            host->logger(host->componentEnvironment, name, fmi2Error, "logStatusError", "fmi2Instantiate: %s",
                         fault != NULL ? fault : "out of memory");
        }
        return NULL;
    }
    memcpy(&fmu->host, host, sizeof *host);
    fmu->name = (char *)memcpy(fmu + 1, name, strlen(name) + 1);
    memcpy(fmu->now.guid, $_guid, sizeof $_guid);
    fmu->now.type = type;
    $_reset_state(&fmu->now);
    return fmu;
}

ODEC_VISIBLE void ODEC_FMI(fmi2FreeInstance)(void *instance) {
    if (instance != NULL) (($_fmu *)instance)->host.freeMemory(instance);
}

ODEC_CALL(fmi2SetupExperiment)(void *instance, int has_tolerance, double tolerance, double start, int has_end,
                               double end) {
    ODEC_ENTER($_starting);
    (void)has_tolerance, (void)tolerance;
    ODEC_REQUIRE(isfinite(start) && !(has_end && end < start), "the unit runs only forward, from a finite time");
    fmu->now.run.t = fmu->now.run.origin = start;
    if (has_end && end > start && isfinite(end)) fmu->now.span = fmin($_span, end - start);
    return fmi2OK;
}

ODEC_CALL(fmi2EnterInitializationMode)(void *instance) {
    ODEC_ENTER($_instantiated);
    fmu->now.phase = $_initializing;
    return fmi2OK;
}

ODEC_CALL(fmi2ExitInitializationMode)(void *instance) {
    ODEC_ENTER($_initializing);
    $_update(&fmu->now);
    $_publish(&fmu->now.run);
    fmu->now.run.has_begun = fmu->now.has_arrived = 1;
    fmu->now.phase = fmu->now.type == fmi2ModelExchange ? $_in_event : $_between_steps;
    if (fmu->now.phase == $_between_steps) $_pass_arrival(&fmu->now);
    ODEC_REQUIRE_SOUND_RUN();
    return fmi2OK;
}

ODEC_CALL(fmi2Terminate)(void *instance) {
    ODEC_ENTER($_started);
    fmu->now.phase = $_terminated;
    return fmi2OK;
}

ODEC_CALL(fmi2Reset)(void *instance) {
    ODEC_ENTER(~0);
    $_reset_state(&fmu->now);
    return fmi2OK;
}

ODEC_CALL(fmi2GetReal)(void *instance, const unsigned references[], size_t count, double values[]) {
    double rates[$_states + 1] = {0};
    int has_rates = 0, has_outputs = 0;
    ODEC_ENTER(~0);
    $_run *const run = &fmu->now.run;
    $_update(&fmu->now);
    for (size_t k = 0; k < count; ++k) {
        ODEC_REQUIRE(references[k] < $_variables, "there is no such variable");
        const int i = (int)references[k];
        if (i >= $_first_parameter) {
            values[k] = run->p[i - $_first_parameter];
        } else if (i >= $_first_output) {
            if (!has_outputs++) $_call($_output_values, run, run->t, run->x, run->y);
            values[k] = run->y[i - $_first_output];
        } else if (i >= $_states) {
            if (!has_rates++) $_call($_rates, run, run->t, run->x, rates);
            values[k] = rates[i - $_states];
        } else {
            values[k] = run->x[i];
        }
    }
    return fmi2OK;
}

ODEC_CALL(fmi2SetReal)(void *instance, const unsigned references[], size_t count, const double values[]) {
    ODEC_ENTER($_starting | $_running);
    $_run *const run = &fmu->now.run;
    const int phase = fmu->now.phase;
    const int least = (phase & $_starting) != 0 ? $_initial : phase == $_in_continuous_time ? $_input : $_tunable;
    double *const parameters = least == $_initial ? run->first_p : run->p;
    for (size_t k = 0; k < count; ++k) {
        ODEC_REQUIRE(references[k] < $_variables, "there is no such variable");
        ODEC_REQUIRE($_access_list[references[k]] >= least, "that variable cannot be set in the present mode");
        ODEC_REQUIRE(isfinite(values[k]), "a value is not finite");
    }
    if (phase == $_in_event) $_pass_arrival(&fmu->now);
    for (size_t k = 0; k < count; ++k) {
        const int i = (int)references[k];
        if (i < $_states) run->first_x[i] = values[k];
        else if (i >= $_first_parameter) parameters[i - $_first_parameter] = values[k];
    }
    if (phase == $_in_event || phase == $_in_continuous_time) $_follow(run);
    fmu->now.is_disturbed |= phase == $_in_event;
    return fmi2OK;
}

/* Every variable is real. */
#define ODEC_NO_VARIABLES(name, type) \
    ODEC_VISIBLE fmi2Status name(void *instance, const unsigned references[], size_t count, type values[]) { \
        ODEC_ENTER(~0); \
        (void)references, (void)values; \
        ODEC_REQUIRE(count == 0, "there is no such variable"); \
        return fmi2OK; \
    }
ODEC_NO_VARIABLES(ODEC_FMI(fmi2GetInteger), int)
ODEC_NO_VARIABLES(ODEC_FMI(fmi2GetBoolean), int)
ODEC_NO_VARIABLES(ODEC_FMI(fmi2GetString), const char *)
ODEC_NO_VARIABLES(ODEC_FMI(fmi2SetInteger), const int)
ODEC_NO_VARIABLES(ODEC_FMI(fmi2SetBoolean), const int)
ODEC_NO_VARIABLES(ODEC_FMI(fmi2SetString), const char *const)

static fmi2Status $_keep(const $_fmu *fmu, const void *bytes, void **state) {
    if (*state == NULL) *state = fmu->host.allocateMemory(1, sizeof fmu->now);
    ODEC_REQUIRE(*state != NULL, "out of memory");
    memcpy(*state, bytes, sizeof fmu->now);
    return fmi2OK;
}

ODEC_CALL(fmi2GetFMUstate)(void *instance, void **state) {
    ODEC_ENTER(~0);
    return $_keep(fmu, &fmu->now, state);
}

ODEC_CALL(fmi2SetFMUstate)(void *instance, void *state) {
    ODEC_ENTER(~0);
    ODEC_REQUIRE(state != NULL && (($_fmu_state *)state)->type == fmu->now.type, "that is no state of this unit");
    memcpy(&fmu->now, state, sizeof fmu->now);
    return fmi2OK;
}

ODEC_CALL(fmi2FreeFMUstate)(void *instance, void **state) {
    ODEC_ENTER(~0);
    if (state == NULL || *state == NULL) return fmi2OK;
    fmu->host.freeMemory(*state);
    *state = NULL;
    return fmi2OK;
}

ODEC_CALL(fmi2SerializedFMUstateSize)(void *instance, void *state, size_t *size) {
    ODEC_ENTER(~0);
    (void)state;
    *size = sizeof fmu->now;
    return fmi2OK;
}

ODEC_CALL(fmi2SerializeFMUstate)(void *instance, void *state, char bytes[], size_t size) {
    ODEC_ENTER(~0);
    ODEC_REQUIRE(state != NULL && size >= sizeof fmu->now, "there is no state, or too little room for it");
    memcpy(bytes, state, sizeof fmu->now);
    return fmi2OK;
}

ODEC_CALL(fmi2DeSerializeFMUstate)(void *instance, const char bytes[], size_t size, void **state) {
    ODEC_ENTER(~0);
    ODEC_REQUIRE(size == sizeof fmu->now && memcmp(bytes, $_guid, sizeof $_guid) == 0, "that is no state of this unit");
    *state = NULL;
    return $_keep(fmu, bytes, state);
}

/* Before the start the knowns are all that can be set, and the states may follow them. Later they are the states and
 * the inputs. */
ODEC_CALL(fmi2GetDirectionalDerivative)(void *instance, const unsigned unknowns[], size_t unknown_count,
                                        const unsigned knowns[], size_t known_count, const double seeds[],
                                        double values[]) {
    double given[$_variables + 1] = {0}, changes[$_variables + 1] = {0};
    ODEC_ENTER($_started);
    const $_run *const run = &fmu->now.run;
    const int is_starting = fmu->now.phase == $_initializing;
    $_update(&fmu->now);
    for (size_t k = 0; k < known_count; ++k) {
        ODEC_REQUIRE(knowns[k] < $_variables, "there is no such variable");
        const int i = (int)knowns[k], access = $_access_list[i];
        ODEC_REQUIRE(is_starting ? access != $_calculated : i < $_states || access == $_input,
                     "that variable is no known in the present mode");
        given[i] += seeds[k];
    }
    given[$_variables] = is_starting;
    $_directional(run->p, run->mode, &run->t, run->x, given, changes);
    for (size_t k = 0; k < unknown_count; ++k) {
        ODEC_REQUIRE(unknowns[k] < $_variables, "there is no such variable");
        values[k] = changes[unknowns[k]];
    }
    return fmi2OK;
}
)";

const std::string_view c_text::fmi_model_exchange = R"(
/* Model Exchange. */

/* The switches that are linear in t become events in time. The others have indicators. */
static int $_is_awaited(int i) { return $_switch_list[i].is_timed && !$_switch_list[i].reads_input; }

/* The first time at which a scheduled event is due, or one of those switches is past its level. */
static double $_next_instant(const $_fmu_state *state) {
    const $_run *run = &state->run;
    double g[3 * $_switches + 1] = {0}, next = run->due;
    for (int i = 0; i < $_switches; ++i) {
        const $_watch *watch = &run->watch[i];
        const double bound = $_drift(run, i) > 0 ? watch->high : watch->low;
        double time = run->t + fmax((bound - run->g[i]) / $_drift(run, i), 0);
        double more = DBL_EPSILON * (fabs(time) + 1e-9 * state->span);
        for (int k = 0; k < 100 && $_is_awaited(i) && $_side_of($_drift(run, i)) != 0 && time < next; ++k) {
            $_call($_switching, run, time, run->x, g);
            if ($_excludes(watch, g[i])) next = time;
            time += more, more *= 2;
        }
    }
    return next;
}

ODEC_CALL(fmi2EnterEventMode)(void *instance) {
    ODEC_ENTER($_in_event | $_in_continuous_time);
    $_fmu_state *const state = &fmu->now;
    if (state->phase == $_in_event) return fmi2OK;
    /* A host may take a time of its own for one that it was told, if they differ by its rounding. */
    if (state->next_instant - state->run.t <= 1e-9 * fabs(state->run.t))
        state->run.t = fmax(state->run.t, state->next_instant);
    state->phase = $_in_event;
    state->has_arrived = 1;
    return fmi2OK;
}

ODEC_CALL(fmi2NewDiscreteStates)(void *instance, fmi2EventInfo *info) {
    ODEC_ENTER($_in_event);
    $_fmu_state *const state = &fmu->now;
    $_run *const run = &state->run;
    /* No host can step as little as this, so what is nearer happens now. */
    const double close = 1e-12 * (fabs(run->t) + state->span);
    for (;;) {
        $_pass_arrival(state);
        $_notice(run);
        if (state->is_disturbed && run->status == $_ok) $_pass_instant(run, 0), $_publish(run);
        state->is_disturbed = 0;
        state->close_instants = run->t - state->last_instant <= close ? state->close_instants + 1 : 0;
        state->last_instant = run->t;
        if (state->close_instants > 100 + $_switches && run->status == $_ok) run->status = $_piles_up;
        state->next_instant = $_next_instant(state);
        if (run->status != $_ok || state->next_instant - run->t > close) break;
        run->t = state->next_instant;
        state->has_arrived = 1;
    }
    info->newDiscreteStatesNeeded = info->nominalsOfContinuousStatesChanged = 0;
    info->terminateSimulation = run->status == $_stopped;
    info->valuesOfContinuousStatesChanged = run->is_stale;
    info->nextEventTimeDefined = isfinite(state->next_instant) != 0;
    info->nextEventTime = info->nextEventTimeDefined ? state->next_instant : 0;
    run->is_stale = 0;
    ODEC_REQUIRE_SOUND_RUN();
    return fmi2OK;
}

ODEC_CALL(fmi2EnterContinuousTimeMode)(void *instance) {
    ODEC_ENTER($_in_event);
    fmu->now.phase = $_in_continuous_time;
    return fmi2OK;
}

ODEC_CALL(fmi2CompletedIntegratorStep)(void *instance, int is_final, int *has_event, int *terminates) {
    ODEC_ENTER($_in_continuous_time);
    $_run *const run = &fmu->now.run;
    (void)is_final;
    $_evaluate(run);
    $_narrow_bands(run);
    *has_event = fmu->now.has_arrived || $_is_any_outside(run, run->g) || run->due <= run->t + $_slack(run, run->t);
    *terminates = run->status == $_stopped;
    return fmi2OK;
}

ODEC_CALL(fmi2SetTime)(void *instance, double time) {
    ODEC_ENTER($_starting | $_in_event | $_in_continuous_time);
    ODEC_REQUIRE(isfinite(time), "the time is not finite");
    if ((fmu->now.phase & $_starting) != 0) fmu->now.run.origin = time;
    /* The last instant may lie a rounding ahead of the host. */
    fmu->now.run.t = fmax(time, fmu->now.last_instant);
    return fmi2OK;
}

ODEC_CALL(fmi2SetContinuousStates)(void *instance, const double x[], size_t count) {
    ODEC_ENTER($_in_event | $_in_continuous_time);
    ODEC_REQUIRE(count == $_states, "that is not the number of states");
    $_copy(fmu->now.run.x, x, $_states);
    return fmi2OK;
}

ODEC_CALL(fmi2GetContinuousStates)(void *instance, double x[], size_t count) {
    ODEC_ENTER($_started);
    ODEC_REQUIRE(count == $_states, "that is not the number of states");
    $_update(&fmu->now);
    $_copy(x, fmu->now.run.x, $_states);
    return fmi2OK;
}

ODEC_CALL(fmi2GetDerivatives)(void *instance, double rates[], size_t count) {
    ODEC_ENTER($_started);
    ODEC_REQUIRE(count == $_states, "that is not the number of states");
    $_update(&fmu->now);
    $_call($_rates, &fmu->now.run, fmu->now.run.t, fmu->now.run.x, rates);
    return $_are_finite(rates, $_states) ? fmi2OK : $_report(fmu, fmi2Discard, __func__, "a rate is not finite");
}

/* Each is positive while its mode holds, and is never 0, from which a host would see no change of sign. */
ODEC_CALL(fmi2GetEventIndicators)(void *instance, double indicators[], size_t count) {
    ODEC_ENTER($_started);
    $_run *const run = &fmu->now.run;
    ODEC_REQUIRE(count == $_indicators, "that is not the number of event indicators");
    $_update(&fmu->now);
    $_evaluate(run);
    for (int i = 0; i < $_switches; ++i) {
        const double margin = fmin(fabs(fmin(run->g[i] - run->watch[i].low, run->watch[i].high - run->g[i])), 1e30);
        if (!$_is_awaited(i)) *indicators++ = ($_excludes(&run->watch[i], run->g[i]) ? -1 : 1) * (margin + 1e-30);
    }
    return fmi2OK;
}

ODEC_CALL(fmi2GetNominalsOfContinuousStates)(void *instance, double nominals[], size_t count) {
    ODEC_ENTER(~0);
    ODEC_REQUIRE(count == $_states, "that is not the number of states");
    for (size_t i = 0; i < count; ++i) nominals[i] = $_nominal;
    return fmi2OK;
}
)";

const std::string_view c_text::fmi_co_simulation = R"(
/* Co-Simulation. Inputs are held from one call to the next. */

ODEC_CALL(fmi2DoStep)(void *instance, double from, double length, int is_final) {
    ODEC_ENTER($_between_steps);
    $_run *const run = &fmu->now.run;
    (void)is_final;
    ODEC_REQUIRE(run->status != $_ok || fabs(from - run->t) <= 1e-6 * $_step + 1e-9 * fabs(from),
                 "the step does not start where the last one ended");
    const int status = $_advance(run, from + length);
    ODEC_REQUIRE(status >= 0, $_message(status));
    return status == $_stopped ? fmi2Discard : fmi2OK;
}

ODEC_CALL(fmi2GetRealStatus)(void *instance, const fmi2StatusKind kind, double *value) {
    ODEC_ENTER($_started);
    if (kind != fmi2LastSuccessfulTime) return fmi2Discard;
    *value = fmu->now.run.t;
    return fmi2OK;
}

ODEC_CALL(fmi2GetBooleanStatus)(void *instance, const fmi2StatusKind kind, int *value) {
    ODEC_ENTER($_started);
    if (kind != fmi2Terminated) return fmi2Discard;
    *value = fmu->now.run.status == $_stopped;
    return fmi2OK;
}

/* A step is never left pending, so there is no other status. */
#define ODEC_NO_STATUS(name, type) \
    ODEC_VISIBLE fmi2Status name(void *instance, const fmi2StatusKind kind, type *value) { \
        (void)instance, (void)kind, (void)value; \
        return fmi2Discard; \
    }
ODEC_NO_STATUS(ODEC_FMI(fmi2GetStatus), fmi2Status)
ODEC_NO_STATUS(ODEC_FMI(fmi2GetIntegerStatus), int)
ODEC_NO_STATUS(ODEC_FMI(fmi2GetStringStatus), const char *)

ODEC_CALL(fmi2CancelStep)(void *instance) {
    return $_report(($_fmu *)instance, fmi2Error, __func__, "no step is pending");
}

ODEC_CALL(fmi2SetRealInputDerivatives)(void *instance, const unsigned references[], size_t count, const int orders[],
                                       const double values[]) {
    (void)references, (void)orders, (void)values;
    return count == 0 ? fmi2OK : $_report(($_fmu *)instance, fmi2Error, __func__, "the unit holds its inputs");
}

ODEC_CALL(fmi2GetRealOutputDerivatives)(void *instance, const unsigned references[], size_t count, const int orders[],
                                        double values[]) {
    (void)references, (void)orders, (void)values;
    return count == 0 ? fmi2OK : $_report(($_fmu *)instance, fmi2Error, __func__, "the unit gives none");
}
)";

}  // namespace odec::compiler
