/* The C API. Handles are opaque, no exception crosses it, and every _free accepts NULL.
 * A model may be shared by any number of threads, and so may options that nobody changes. Other handles belong to one
 * thread at a time. Text is UTF-8. */
#ifndef ODEC_ODEC_H
#define ODEC_ODEC_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

typedef struct odec_report odec_report;
typedef struct odec_options odec_options;
typedef struct odec_model odec_model;
typedef struct odec_integrator odec_integrator;
typedef struct odec_checkpoint odec_checkpoint;
typedef struct odec_equations odec_equations;
typedef struct odec_sweep odec_sweep;
typedef struct odec_sensitivities odec_sensitivities;

/* Errors are negative. */
typedef enum odec_status {
    ODEC_OK = 0,
    ODEC_STOPPED = 1,   /* A `stop` event fired. */
    ODEC_CANCELLED = 2, /* A callback asked for it. */
    ODEC_ENDED = 3,     /* odec_integrator_step() has reached the end time. */
    ODEC_FAILED = -1,   /* The integration failed. */
    ODEC_BAD_MODEL = -2,
    ODEC_BAD_REQUEST = -3, /* A bad option, an unknown name, a NULL handle. */
    ODEC_NO_MEMORY = -4
} odec_status;

const char* odec_version(void);
/* How many threads may share the work of one large model, in all of the process. At first it is 1, and 0 means one for
 * each core. Results do not depend on it. */
void odec_set_threads(size_t count);

/* Reports. A call that takes one replaces its contents; pass NULL for none. What a report returns lives until then. */

/* Only odec makes these, so later versions may add fields at the end. */
typedef struct odec_diagnostic {
    int is_error;
    int line, column; /* From 1; 0 when no place is meant. */
    const char* message;
} odec_diagnostic;

odec_report* odec_report_new(void);
void odec_report_free(odec_report* report);
/* What went wrong, for a person to read; empty if nothing did. */
const char* odec_report_message(const odec_report* report);
/* The errors and warnings of a compilation, or the warnings of a run. NULL past the last. */
const odec_diagnostic* odec_report_diagnostic(const odec_report* report, size_t index);
/* Of a run: time, steps, rejected, rhs_evals, jacobian_evals, events, engine_switches, compile_seconds or
 * solve_seconds. NaN for any other name. */
double odec_report_number(const odec_report* report, const char* name);

/* Options, for compiling and for running. NULL stands for the defaults. Callbacks return 0 to go on. */

typedef int (*odec_progress_callback)(double time, double fraction, void* user);
typedef int (*odec_row_callback)(const double* row, size_t size, void* user);
typedef double (*odec_function)(const double* arguments, void* user);

odec_options* odec_options_new(void);
void odec_options_free(odec_options* options);
/* step, max_step, rtol, atol, from, to, every, max_steps or timeout; seed and stream, which choose the random numbers.
 */
odec_status odec_options_number(odec_options* options, const char* name, double value, odec_report* report);
/* method, corrector, base, cd_order ("y,z,x") or rows (step, final); for compiling, name, dialect, cache (on, off) or
 * folder, in and below which the text of odec_compile() may read files. Without a folder it reads none. */
odec_status odec_options_text(odec_options* options, const char* name, const char* value, odec_report* report);
/* Rows at these times. */
odec_status odec_options_at(odec_options* options, const double* times, size_t count);
/* A parameter or an initial value, for running. */
odec_status odec_options_set(odec_options* options, const char* name, double value);
/* A `const` of the model, for compiling. */
odec_status odec_options_constant(odec_options* options, const char* name, double value);
/* Called about twenty times a second during a run. */
odec_status odec_options_progress(odec_options* options, odec_progress_callback progress, void* user);
/* A pure, thread-safe function of 1 to 3 arguments for models to call. `derivatives` is one for each argument, or
 * NULL for differences. `user` must outlive the model. */
odec_status odec_options_function(odec_options* options, const char* name, int arity, odec_function value,
                                  const odec_function* derivatives, void* user);

/* Models. Calls that make a handle set it to NULL on an error. */

typedef enum odec_names {
    ODEC_STATES = 0,
    ODEC_PARAMETERS = 1,
    ODEC_COLUMNS = 2 /* t, the states, the outputs: the layout of a row. */
} odec_names;

odec_status odec_compile(const char* text, const odec_options* options, odec_model** model, odec_report* report);
odec_status odec_compile_file(const char* path, const odec_options* options, odec_model** model, odec_report* report);
/* Integrators and equations keep their model alive. */
void odec_model_free(odec_model* model);
size_t odec_model_count(const odec_model* model, odec_names which);
/* NULL past the last. */
const char* odec_model_name(const odec_model* model, odec_names which, size_t index);
/* -1 for an unknown name. */
ptrdiff_t odec_model_index(const odec_model* model, odec_names which, const char* name);
odec_status odec_solve(const odec_model* model, const odec_options* options, odec_row_callback on_row, void* user,
                       odec_report* report);
/* odec_solve() makes native code only once that pays. After this it does so at once. Results are the same to the bit.
 */
odec_status odec_model_expect_many_runs(const odec_model* model);
/* Makes the run and a far stricter one, and returns the status of the first. The report's message then says how many
 * digits hold, and its numbers include error_estimate, trusted_until and digits, as in verify.hpp. */
odec_status odec_verify(const odec_model* model, const odec_options* options, odec_report* report);

/* A run that the host drives. */

odec_status odec_integrator_new(const odec_model* model, const odec_options* options, odec_integrator** integrator,
                                odec_report* report);
void odec_integrator_free(odec_integrator* integrator);
/* ODEC_OK while there is more to do. */
odec_status odec_integrator_step(odec_integrator* integrator, odec_report* report);
/* ODEC_OK once at `time`, which may lie past the model's end. */
odec_status odec_integrator_advance_to(odec_integrator* integrator, double time, odec_report* report);
/* Changes a parameter or a state from the present time on. */
odec_status odec_integrator_set(odec_integrator* integrator, const char* name, double value, odec_report* report);
/* The present value of a parameter, state or output. */
odec_status odec_integrator_get(const odec_integrator* integrator, const char* name, double* value,
                                odec_report* report);
double odec_integrator_time(const odec_integrator* integrator);
/* Valid until the next call that changes the integrator. */
const double* odec_integrator_state(const odec_integrator* integrator);
/* So many of a fixed-step method's steps were taken by its error-controlled starter. */
long long odec_integrator_starting_steps(const odec_integrator* integrator);

/* For a host that keeps time. After this no call compiles, and none allocates if its report is NULL. */
odec_status odec_integrator_prepare(odec_integrator* integrator, odec_report* report);
/* Changes a parameter as a sample of a smooth signal: a multistep method keeps its past. */
odec_status odec_integrator_feed(odec_integrator* integrator, const char* name, double value, odec_report* report);
/* Finds a name once, and gives a number for it that serves this integrator. */
odec_status odec_integrator_handle(odec_integrator* integrator, const char* name, size_t* handle, odec_report* report);
odec_status odec_integrator_set_at(odec_integrator* integrator, size_t handle, double value, odec_report* report);
odec_status odec_integrator_feed_at(odec_integrator* integrator, size_t handle, double value, odec_report* report);
odec_status odec_integrator_get_at(const odec_integrator* integrator, size_t handle, double* value,
                                   odec_report* report);
/* Saves the run in *checkpoint, which is made if it is NULL, and otherwise used again. */
odec_status odec_integrator_save(odec_integrator* integrator, odec_checkpoint** checkpoint, odec_report* report);
/* The run goes on bit for bit as it did. The checkpoint may be another's, with the same model and options. */
odec_status odec_integrator_restore(odec_integrator* integrator, const odec_checkpoint* checkpoint,
                                    odec_report* report);
void odec_checkpoint_free(odec_checkpoint* checkpoint);

/* The compiled equations, for a host's own solver. With n states, vectors hold n numbers. */

odec_status odec_equations_new(const odec_model* model, odec_equations** equations, odec_report* report);
void odec_equations_free(odec_equations* equations);
odec_status odec_equations_set(odec_equations* equations, const char* parameter, double value, odec_report* report);
odec_status odec_equations_initial_state(const odec_equations* equations, double* x);
odec_status odec_equations_f(odec_equations* equations, double t, const double* x, double* out);
/* The total derivatives f' and f'' by t. */
odec_status odec_equations_derivatives(odec_equations* equations, double t, const double* x, double* first,
                                       double* second);
/* n * n numbers, row after row. */
odec_status odec_equations_jacobian(odec_equations* equations, double t, const double* x, double* out);
/* Where the Jacobian can be non-zero, in compressed rows: n + 1 starts and row_starts[n] columns. They live as long as
 * the equations. */
odec_status odec_equations_pattern(odec_equations* equations, const int** row_starts, const int** columns);
/* One number for each of the pattern's columns. */
odec_status odec_equations_sparse_jacobian(odec_equations* equations, double t, const double* x, double* out);

/* Many runs of one model. A sweep reads these options too, as in sweep.hpp. Numbers: skip, level, exponents, threads.
 * Text: result (rows, peaks, crossings, lyapunov, measures), variable, direction (up, down, both), and
 * sensitivities ("a,x"). */

/* One finished run, valid during the callback. Only odec makes these, so later versions may add fields at the end. */
typedef struct odec_run {
    size_t index;
    odec_status status;
    const odec_report* report;
    const double* rows; /* Row after row; by default the last alone. */
    size_t row_count, column_count;
} odec_run;
typedef int (*odec_run_callback)(const odec_run* run, void* user);

/* `varied` names `count` parameters and states, or "(seed)" and "(stream)". Run k has stream k, unless the stream is
 * set or either is varied. So with a `count` of 0, when `varied` and `values` may be NULL, the runs are an ensemble. */
odec_status odec_sweep_new(const odec_model* model, const char* const* varied, size_t count,
                           const odec_options* options, odec_sweep** sweep, odec_report* report);
void odec_sweep_free(odec_sweep* sweep);
/* NULL past the last. */
const char* odec_sweep_column(const odec_sweep* sweep, size_t index);
/* `values` holds a number for each varied name, run after run. The runs are reported in order, on the calling thread.
 * One that fails says so in its own status, and the rest go on. */
odec_status odec_sweep_run(odec_sweep* sweep, const double* values, size_t runs, odec_run_callback on_run, void* user,
                           odec_report* report);

/* A model with its derivatives by some parameters and initial values, as further columns. Threads may share it. */

odec_status odec_sensitivities_new(const odec_model* model, const char* const* names, size_t count,
                                   odec_sensitivities** sensitivities, odec_report* report);
void odec_sensitivities_free(odec_sensitivities* sensitivities);
/* NULL past the last. */
const char* odec_sensitivities_column(const odec_sensitivities* sensitivities, size_t index);
odec_status odec_sensitivities_solve(const odec_sensitivities* sensitivities, const odec_options* options,
                                     odec_row_callback on_row, void* user, odec_report* report);

/* Equilibria, as in steady.hpp. A row holds the varied value if there is one, the states, the outputs, stable, re and
 * im. `point` is fold, hopf, branch, flip or empty. These calls read the option skip, and give ODEC_FAILED if they find
 * no equilibrium. */

typedef int (*odec_equilibrium_callback)(const double* row, size_t size, const char* point, void* user);

odec_status odec_steady(const odec_model* model, const odec_options* options, odec_equilibrium_callback on_row,
                        void* user, odec_report* report);
/* The branch through that equilibrium, in `count` steps or more across the range; 0 for 100. */
odec_status odec_steady_branch(const odec_model* model, const char* varied, double from, double to, int logarithmic,
                               size_t count, const odec_options* options, odec_equilibrium_callback on_row, void* user,
                               odec_report* report);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
